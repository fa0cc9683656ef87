"""Find the last value of a counter that the recorder has seen."""

from collections.abc import Iterator
import logging
import math
from typing import NamedTuple

from homeassistant.components.recorder import history, statistics
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.helpers.recorder import DATA_INSTANCE
from sqlalchemy.exc import SQLAlchemyError

from .newest_row import metadata_of, newest_rows

_LOGGER = logging.getLogger(__name__)

ATTR_OFFSET = "offset"

# Enough to look past the unavailable states that restarts leave behind.
_STATES_TO_SEARCH = 50


class Recorded(NamedTuple):
    """A value, and when it was recorded."""

    value: float
    time: float
    recorded_unit: str | None
    offset: float | None = None
    """How far it was from the meter's own number. Statistics do not say."""


async def async_last_recorded(
    hass: HomeAssistant, entity_id: str, unit: str | None
) -> Recorded | None:
    """Return an entity's newest recorded number, converted to a unit."""
    recorder = hass.data.get(DATA_INSTANCE)
    if recorder is None or recorder.migration_in_progress:
        return None
    try:
        return await recorder.async_add_executor_job(
            last_recorded, hass, entity_id, unit
        )
    except SQLAlchemyError as err:
        _LOGGER.warning("Could not read the last value of %s: %s", entity_id, err)
        return None


def last_recorded(
    hass: HomeAssistant, entity_id: str, unit: str | None
) -> Recorded | None:
    """Do the same outside the event loop."""
    for found in _newest_first(hass, entity_id):
        if (value := convert(found.value, found.recorded_unit, unit)) is not None:
            return found._replace(value=value)
    return None


def convert(value: float, its_unit: str | None, unit: str | None) -> float | None:
    """Return a value in another unit, or None if the recorder could not convert it."""
    if its_unit == unit:
        return value
    converter = statistics.STATISTIC_UNIT_TO_UNIT_CONVERTER.get(unit)
    if converter is None or its_unit not in converter.VALID_UNITS:
        return None
    return round(converter.convert(value, its_unit, unit), 6)


def _newest_first(hass: HomeAssistant, entity_id: str) -> Iterator[Recorded]:
    """Yield from the states, then from the statistics, which outlast them."""
    states = history.get_last_state_changes(hass, _STATES_TO_SEARCH, entity_id)
    for state in reversed(states.get(entity_id, [])):
        if (value := _number(state.state)) is not None:
            yield Recorded(
                value,
                state.last_updated_timestamp,
                state.attributes.get(ATTR_UNIT_OF_MEASUREMENT),
                _number(state.attributes.get(ATTR_OFFSET, 0)),
            )

    _, row = newest_rows(hass, entity_id)
    if row is not None and (value := row.get("state")) is not None:
        yield Recorded(
            value, row["start"], metadata_of(hass, entity_id)["unit_of_measurement"]
        )


def _number(text: object) -> float | None:
    try:
        number = float(str(text))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
