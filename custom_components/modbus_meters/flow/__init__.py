"""The steps of the config, reconfigure and options flows."""
