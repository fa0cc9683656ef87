"""Make sure that the recorder can be relied on before statistics are touched."""

import asyncio

from homeassistant.components.recorder import Recorder, get_instance
from homeassistant.components.recorder.tasks import SynchronizeTask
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


async def async_flush(hass: HomeAssistant) -> None:
    """Wait until the recorder has committed all that it was given."""
    # Its own async_block_till_done does not wait for a task that has just begun.
    done: asyncio.Future[None] = hass.loop.create_future()
    get_instance(hass).queue_task(SynchronizeTask(done))
    await done
