"""Make sure that the recorder can be relied on before statistics are touched."""

from homeassistant.components.recorder import Recorder
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.recorder import DATA_INSTANCE

from ..meters.errors import RejectedError


@callback
def async_ready_recorder(hass: HomeAssistant) -> Recorder:
    """Return the recorder, once it and all other sensors have had time to start."""
    recorder = hass.data.get(DATA_INSTANCE)
    if recorder is None or not (
        recorder.async_recorder_ready.is_set() and recorder.recording
    ):
        raise RejectedError("no_recorder")
    return recorder
