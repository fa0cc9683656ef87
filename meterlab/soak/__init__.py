"""The soak test: many polls through many faults, with every published value checked."""
