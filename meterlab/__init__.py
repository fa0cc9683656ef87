"""Simulator, demo and benchmarks for the Modbus Energy Meters integration."""
