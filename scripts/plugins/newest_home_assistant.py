"""Pytest plugin: run the Home Assistant test plugin on a newer release than it pins.

It has to load before that plugin, which `-p` sees to.
"""

import homeassistant  # noqa: F401  # must come before httpx, which it aliases

# isort: split
from homeassistant.components import logger
from homeassistant.components.logger import helpers

# The test plugin imports this from where older releases re-exported it.
logger._clear_logger_overwrites = helpers._clear_logger_overwrites  # noqa: SLF001
