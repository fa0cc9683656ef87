"""Keep a sum going across an outage that outlasts the five-minute statistics.

The recorder takes each sum from the newest five-minute row. If the purge has left
none, it starts again at zero, and so books minus the whole history. A copy of the
last row, put in before the next one is compiled, gives it its place back.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import override

from homeassistant.components.recorder import Recorder
from homeassistant.components.recorder.db_schema import (
    StatisticsRuns,
    StatisticsShortTerm,
)
from homeassistant.components.recorder.models import StatisticData, process_timestamp
from homeassistant.components.recorder.tasks import ImportStatisticsTask, RecorderTask
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.recorder import DATA_INSTANCE, session_scope
from sqlalchemy import func

from .newest_row import metadata_of, newest_rows

SAFE_AGE = timedelta(hours=12)
"""A younger row outlives the next purge, which keeps at least a day."""


@callback
def async_carry_sum_on(hass: HomeAssistant, entry: ConfigEntry, entity_id: str) -> None:
    """Call this before a sensor that had no number writes one."""
    if (recorder := hass.data.get(DATA_INSTANCE)) is None:
        return
    # The queue keeps its order: no compilation sees the number before this is done.
    recorder.queue_task(task := _CarryOn(entity_id))

    async def repeat_when_caught_up() -> None:
        # Until then the last compiled period may itself be old enough to be purged.
        await recorder.async_recorder_ready.wait()
        recorder.queue_task(task)

    if not recorder.async_recorder_ready.is_set():
        entry.async_create_background_task(
            hass, repeat_when_caught_up(), f"{entity_id} statistics"
        )


@dataclass(slots=True)
class _CarryOn(RecorderTask):
    """Runs in the recorder's thread, so that no purge or compilation comes between."""

    entity_id: str

    @override
    def run(self, instance: Recorder) -> None:
        """Repeat the sensor's last row in the last compiled period, if need be."""
        hass = instance.hass
        short, newest = newest_rows(hass, self.entity_id)
        if newest is None:
            return
        state, total = newest.get("state"), newest.get("sum")
        with session_scope(hass=hass, read_only=True) as session:
            # A row in a period still to be compiled would cost all sensors that period.
            last_run = session.query(func.max(StatisticsRuns.start)).scalar()
        if last_run is None or state is None or total is None:
            return
        start = process_timestamp(last_run)
        if short is not None and short["start"] > (start - SAFE_AGE).timestamp():
            return

        row = StatisticData(start=start, state=state, sum=total)
        metadata = metadata_of(hass, self.entity_id)
        ImportStatisticsTask(metadata, [row], StatisticsShortTerm).run(instance)
