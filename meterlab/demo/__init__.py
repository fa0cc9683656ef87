"""A real Home Assistant with five simulated meters, on loopback."""
