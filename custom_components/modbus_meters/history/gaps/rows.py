"""Read and write one counter's hourly rows, in the unit in which they are stored."""

from collections.abc import Sequence
from dataclasses import dataclass
import time
from typing import NamedTuple, override

from homeassistant.components.recorder import Recorder, get_instance, statistics
from homeassistant.components.recorder.db_schema import Statistics
from homeassistant.components.recorder.models import StatisticData, StatisticMetaData
from homeassistant.components.recorder.tasks import RecorderTask
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util
from sqlalchemy import func, select, update

from ..readiness import async_flush
from .gap import HOUR, Gap, Row, find_gaps


class Series(NamedTuple):
    """A statistic, with its gaps since some time."""

    metadata_id: int
    metadata: StatisticMetaData
    gaps: Sequence[Gap]


def read(hass: HomeAssistant, entity_id: str, since: float) -> Series | None:
    """Find the gaps that end after some time. Not for the event loop."""
    # The recorder's own queries convert units, and do not say when a row was made.
    with session_scope(hass=hass, read_only=True) as session:
        found = statistics.get_metadata_with_session(
            get_instance(hass), session, statistic_ids={entity_id}
        )
        if entity_id not in found:
            return None
        metadata_id, metadata = found[entity_id]
        ours = Statistics.metadata_id == metadata_id
        last_on_time = session.scalar(
            select(func.max(Statistics.start_ts)).where(
                ours,
                Statistics.start_ts < since - HOUR,
                Statistics.created_ts < Statistics.start_ts + 2 * HOUR,
            )
        )
        rows = session.execute(
            select(
                Statistics.start_ts,
                Statistics.state,
                Statistics.sum,
                func.coalesce(Statistics.created_ts, 0),
            )
            .where(
                ours,
                Statistics.start_ts >= (last_on_time or 0) - HOUR,
                Statistics.state.is_not(None),
                Statistics.sum.is_not(None),
            )
            .order_by(Statistics.start_ts)
        )
        gaps = find_gaps([Row._make(row) for row in rows])
    return Series(metadata_id, metadata, [gap for gap in gaps if gap.end > since])


async def async_write(
    hass: HomeAssistant, entity_id: str, since: float, gap: Gap, rows: Sequence[Row]
) -> bool:
    """Fill a gap that `read` found, unless it is no longer as it was then."""
    get_instance(hass).queue_task(task := _Fill(entity_id, since, gap, rows))
    await async_flush(hass)
    return task.done


@dataclass(slots=True)
class _Fill(RecorderTask):
    """Runs in the recorder's thread, so that no adjustment or rename comes between."""

    entity_id: str
    since: float
    gap: Gap
    rows: Sequence[Row]
    """All are older than the gap's last row, so their hours have been compiled."""
    done: bool = False

    @override
    def run(self, instance: Recorder) -> None:
        """Write the rows."""
        series = read(instance.hass, self.entity_id, self.since)
        if series is None or self.gap not in series.gaps:
            return
        rows = [
            StatisticData(
                start=dt_util.utc_from_timestamp(row.start),
                state=row.state,
                sum=row.sum,
            )
            for row in self.rows
        ]
        self.done = statistics.import_statistics(
            instance, series.metadata, rows, Statistics
        )
        if self.done:
            self._mark(instance, series.metadata_id)

    def _mark(self, instance: Recorder, metadata_id: int) -> None:
        """Date the rows, or filled hours of no use would be found as a gap again."""
        with session_scope(session=instance.get_session()) as session:
            session.execute(
                update(Statistics)
                .where(
                    Statistics.metadata_id == metadata_id,
                    Statistics.start_ts > self.gap.start,
                    Statistics.start_ts <= self.rows[-1].start,
                )
                .values(created_ts=time.time())
            )
