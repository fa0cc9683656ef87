"""Read and write one counter's hourly rows, in the unit in which they are stored."""

import asyncio
from collections.abc import Sequence
from typing import NamedTuple

from homeassistant.components.recorder import get_instance, statistics
from homeassistant.components.recorder.db_schema import Statistics
from homeassistant.components.recorder.models import StatisticData, StatisticMetaData
from homeassistant.components.recorder.tasks import SynchronizeTask
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.recorder import session_scope
from homeassistant.util import dt as dt_util
from sqlalchemy import func, select

from .gap import HOUR, Row


class Series(NamedTuple):
    """A statistic, with some of its rows, oldest first."""

    metadata: StatisticMetaData
    rows: Sequence[Row]


async def async_flush(hass: HomeAssistant) -> None:
    """Wait until the recorder has committed all that it was given."""
    # Its own async_block_till_done does not wait for a task that has just begun.
    done: asyncio.Future[None] = hass.loop.create_future()
    get_instance(hass).queue_task(SynchronizeTask(done))
    await done


async def async_read(
    hass: HomeAssistant, entity_id: str, since: float
) -> Series | None:
    """Return the rows since some time, and those that lead up to a gap open then."""
    return await get_instance(hass).async_add_executor_job(
        _read, hass, entity_id, since
    )


@callback
def async_write(
    hass: HomeAssistant, metadata: StatisticMetaData, rows: Sequence[Row]
) -> None:
    """Add or replace rows. They must be older than a row that the counter has."""
    statistics.async_import_statistics(
        hass,
        metadata,
        [
            StatisticData(
                start=dt_util.utc_from_timestamp(row.start),
                state=row.state,
                sum=row.sum,
            )
            for row in rows
        ],
    )


def _read(hass: HomeAssistant, entity_id: str, since: float) -> Series | None:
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
        return Series(metadata, [Row._make(row) for row in rows])
