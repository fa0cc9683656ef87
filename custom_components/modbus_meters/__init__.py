"""The Modbus Energy Meters integration."""
