"""The integration's actions, which only administrators may call."""

from homeassistant.core import HomeAssistant, callback

from . import procedures


@callback
def async_setup_actions(hass: HomeAssistant) -> None:
    """Register all actions."""
    procedures.async_register(hass)
