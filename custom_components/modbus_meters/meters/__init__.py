"""Meters as data, and the code that reads and writes them, free of Home Assistant."""
