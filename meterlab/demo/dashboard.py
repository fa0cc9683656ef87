"""The energy dashboard: its sources and devices, each with a past."""

from collections.abc import Iterable
from typing import Any

from .history import History
from .site import Circuit


async def fill(history: History, circuits: Iterable[tuple[str, Circuit]]) -> None:
    """Put each circuit, given with its config entry's id, on the dashboard."""
    sources: list[dict[str, Any]] = []
    devices: list[dict[str, Any]] = []
    for entry_id, circuit in circuits:
        energy = await _counter(history, entry_id, circuit, "active_energy_import")
        power = await history.api.entity_id(entry_id, f"{circuit.prefix}active_power")
        await history.add_power(power, circuit.feed)
        common = {"name": circuit.name, "stat_rate": power}
        if circuit.role == "load":
            devices.append(common | {"stat_consumption": energy})
            continue
        source: dict[str, Any] = common | {
            "type": circuit.role,
            "stat_energy_from": energy,
        }
        if circuit.role == "grid":
            export = await _counter(history, entry_id, circuit, "active_energy_export")
            source |= {"stat_energy_to": export, "cost_adjustment_day": 0}
        sources.append(source)
    await history.api.command(
        "energy/save_prefs", energy_sources=sources, device_consumption=devices
    )


async def _counter(history: History, entry_id: str, circuit: Circuit, key: str) -> str:
    entity_id = await history.api.entity_id(entry_id, circuit.prefix + key)
    await history.add_energy(entity_id, circuit.feed, key)
    return entity_id
