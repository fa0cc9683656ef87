"""Find the gaps in the statistics of a meter's energy counters."""

from dataclasses import dataclass

from homeassistant.const import Platform
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import DATA_INSTANCE

from ...const import DOMAIN
from ...coordinator import MeterCoordinator
from ...meters.descriptors import Counter
from ...meters.errors import RejectedError
from ...meters.quantities import ENERGIES
from . import rows
from .gap import Gap


@dataclass(frozen=True, kw_only=True)
class Found:
    """One gap of one counter."""

    entity_id: str
    counter: Counter
    unit: str | None
    """That of the statistics, which need not be the counter's."""
    since: float
    """From when the search went."""
    gap: Gap


async def async_find(
    coordinator: MeterCoordinator, since: float, until: float
) -> list[Found]:
    """Return the gaps that reach into a period, once their last hour is compiled."""
    hass, entry_id = coordinator.hass, coordinator.config_entry.entry_id
    recorder = hass.data.get(DATA_INSTANCE)
    if recorder is None or not (
        recorder.async_recorder_ready.is_set() and recorder.recording
    ):
        raise RejectedError("gaps_no_recorder")
    await rows.async_flush(hass)
    registry, found = er.async_get(hass), []
    for key, counter in coordinator.meter.layout.by_key.items():
        if not (isinstance(counter, Counter) and counter.quantity in ENERGIES):
            continue
        unique_id = f"{entry_id}_{key}"
        entity_id = registry.async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id)
        if entity_id is None or registry.entities[entity_id].disabled:
            continue
        series = await recorder.async_add_executor_job(
            rows.read, hass, entity_id, since
        )
        if series is None:
            continue
        unit = series.metadata["unit_of_measurement"]
        found += [
            Found(entity_id=entity_id, counter=counter, unit=unit, since=since, gap=gap)
            for gap in series.gaps
            if gap.start < until
        ]
    return found
