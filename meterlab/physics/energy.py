"""Energy, kept by phase and quadrant so that any meter's counter is a sum of cells."""

from collections.abc import Iterable

from .reading import SUFFIXES, Reading, quadrant

KINDS = ("active", "reactive", "apparent")
HOURS = 48
CELLS = 49

type Span = tuple[float, Reading]
"""A number of seconds, and the reading that held for them."""


def _cell(phase: int, kind: int, quarter: int) -> int:
    return phase * 12 + kind * 4 + quarter


def accumulate(cells: list[float], spans: Iterable[Span], times: float = 1) -> None:
    """Add the energy of the spans to the cells, `times` over."""
    for seconds, reading in spans:
        hours = seconds * times / 3600
        cells[HOURS] += hours
        for phase, power in enumerate(reading.powers):
            quarter = quadrant(power)
            for kind, rate in enumerate((power.real, power.imag, power)):
                cells[_cell(phase, kind, quarter)] += abs(rate) * hours


def _counters() -> dict[str, tuple[int, ...]]:
    counters: dict[str, tuple[int, ...]] = {}
    for kind, name in enumerate(KINDS):
        imported, exported = (
            ((0, 1), (2, 3)) if name == "reactive" else ((0, 3), (1, 2))
        )
        parts = {
            "": (0, 1, 2, 3),
            "_import": imported,
            "_export": exported,
            **{f"_q{quarter + 1}": (quarter,) for quarter in range(4)},
        }
        for phase, suffix in enumerate(SUFFIXES):
            for part, quarters in parts.items():
                counters[f"{name}_energy{part}{suffix}"] = tuple(
                    _cell(phase, kind, quarter) for quarter in quarters
                )
    return counters | {
        "partial_active_energy": counters["active_energy_import"],
        "partial_reactive_energy": counters["reactive_energy_import"],
        "run_hours": (HOURS,),
        "partial_hours": (HOURS,),
    }


COUNTERS = _counters()
"""The cells that each counter adds up."""
