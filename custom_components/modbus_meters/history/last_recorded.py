"""Find the last value of a counter that the recorder has seen."""

from collections.abc import Iterator
import math
from typing import NamedTuple

from homeassistant.components.recorder import history, statistics
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE

# Enough to look past the unavailable states that restarts leave behind.
_STATES_TO_SEARCH = 10


class Recorded(NamedTuple):
    """A value, and when it was recorded."""

    value: float
    time: float
    recorded_unit: str | None


async def async_last_recorded(
    hass: HomeAssistant, entity_id: str, unit: str | None
) -> Recorded | None:
    """Return an entity's newest recorded number, converted to a unit."""
    recorder = hass.data.get(DATA_INSTANCE)
    if recorder is None or recorder.migration_in_progress:
        return None
    return await recorder.async_add_executor_job(last_recorded, hass, entity_id, unit)


def last_recorded(
    hass: HomeAssistant, entity_id: str, unit: str | None
) -> Recorded | None:
    """Do the same outside the event loop."""
    for value, its_unit, time in _newest_first(hass, entity_id):
        if (converted := convert(value, its_unit, unit)) is not None:
            return Recorded(converted, time, its_unit)
    return None


def convert(value: float, its_unit: str | None, unit: str | None) -> float | None:
    """Return a value in another unit, or None if the recorder could not convert it."""
    if its_unit == unit:
        return value
    converter = statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
    if converter is None or its_unit not in converter.VALID_UNITS:
        return None
    return round(converter.convert(value, its_unit, unit), 6)


def _newest_first(
    hass: HomeAssistant, entity_id: str
) -> Iterator[tuple[float, str | None, float]]:
    """Yield from the states, then from the statistics, which outlast them."""
    states = history.get_last_state_changes(hass, _STATES_TO_SEARCH, entity_id)
    for state in reversed(states.get(entity_id, [])):
        try:
            value = float(state.state)
        except ValueError:
            continue
        if math.isfinite(value):
            unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
            yield value, unit, state.last_updated_timestamp

    metadata = statistics.get_metadata(hass, statistic_ids={entity_id})
    for _, described in metadata.values():
        for get_last in (
            statistics.get_last_short_term_statistics,
            statistics.get_last_statistics,
        ):
            for row in get_last(hass, 1, entity_id, False, {"state"}).get(
                entity_id, []
            ):
                if (last := row.get("state")) is not None:
                    yield last, described["unit_of_measurement"], row["start"]
