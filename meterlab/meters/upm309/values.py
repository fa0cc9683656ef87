"""The UPM309's 397 measured values, in register order, and their parameter codes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
import re

from ...physics.reading import CURRENTS, SUFFIXES, VOLTAGES


@dataclass(frozen=True)
class Value:
    """A named value, its words and counts per unit as an integer, and who has it."""

    name: str
    width: int
    scale: float
    only_on: str = ""

    @cached_property
    def conductor(self) -> str:
        """Return `l1`, `l12`, `n` and so on, or nothing for the whole system."""
        found = re.search(r"_(l\d+|n)(?:_|$)", self.name)
        return found[1] if found else ""


def _run(names: Iterable[str], width: int, only_on: str = "") -> list[Value]:
    return [Value(name, width, 1000, only_on) for name in names]


def _each(quantity: str) -> list[str]:
    return [quantity + suffix for suffix in SUFFIXES]


def _both(quantity: str, tail: str, sides: Sequence[str] = ()) -> list[str]:
    return [
        f"{quantity}_{side}{suffix}_{tail}"
        for suffix in SUFFIXES
        for side in sides or ("import", "export")
    ]


def _tailed(names: Iterable[str], tail: str) -> list[str]:
    return [f"{name}_{tail}" for name in names]


_VOLTAGES = (*VOLTAGES, "line_voltage")
_CURRENTS = (*CURRENTS, "current")
_THD = [f"thd_{signal}" for signal in (*VOLTAGES, *CURRENTS)]
_SECTORS = ("inductive", "capacitive")
_POWERS = {"active_power": "", "apparent_power": "ENH", "reactive_power": ""}
_QUADRANTS = ("q4", "q2", "q1", "q3")  # +C, -C, +L, -L

REAL_TIME = [
    *_run((*_VOLTAGES, *_CURRENTS), 2),
    *_run((name for power in _POWERS for name in _each(power)), 4),
    *_run(_each("power_factor"), 2),
    *_run(_each("displacement_factor")[:3], 2, "ENH"),
    *_run((*_each("tangent"), *_THD, "frequency"), 2),
    Value("phase_sequence", 2, 1),
    Value("run_hours", 2, 10, "ENH"),
    Value("partial_hours", 2, 10, "ENH"),
]
DEMAND = [
    *_run(_tailed(_CURRENTS, "demand"), 2, "ENH"),
    *(
        value
        for power, only_on in _POWERS.items()
        for value in (
            *_run(_both(power, "demand"), 4, only_on),
            Value(f"{power}_demand", 4, 1000, "ENH"),
        )
    ),
    *_run(_both("power_factor", "demand", _SECTORS), 2, "ENH"),
]
EXTREMES = [
    *_run(_tailed((*_VOLTAGES, *_CURRENTS), "max"), 2),
    *_run((name for power in _POWERS for name in _both(power, "max")), 4, "ENH"),
    *_run(_both("power_factor", "max", _SECTORS), 2, "ENH"),
    *_run((*_both("tangent", "max"), *_tailed(_THD, "max")), 2, "ENH"),
    *_run(_tailed(_each("current"), "demand_max"), 2, "ENH"),
    *(
        value
        for power, only_on in _POWERS.items()
        for value in _run(_both(power, "demand_max"), 4, only_on)
    ),
    *_run(_tailed(_POWERS, "min"), 4),
]
_SIDES = {"import": "", "export": ""}
_APPARENT = dict.fromkeys(_QUADRANTS, "SEP") | dict.fromkeys(_SIDES, "TOT")


def _energies(kind: str, parts: dict[str, str], sectors: str | None) -> list[Value]:
    names = {
        f"{kind}_energy_{part}{suffix}": only_on
        for suffix in SUFFIXES
        for part, only_on in parts.items()
    }
    if sectors is not None:
        names |= {f"{kind}_energy_balance_{side}": sectors for side in _SECTORS[::-1]}
    names[f"{kind}_energy_balance"] = ""
    return [Value(name, 4, 10, only_on) for name, only_on in names.items()]


ENERGY = [
    *_energies("active", _SIDES, None),
    *_energies("apparent", _APPARENT, "SEP"),
    *_energies("reactive", dict.fromkeys(_QUADRANTS, ""), ""),
]
HARMONICS = [
    Value(f"harmonic_{order}_{signal}", 2, 100, "ENH")
    for signal in (*VOLTAGES, *CURRENTS)
    for order in range(16)
]

BANKS = {
    0x0000: REAL_TIME,
    0x010E: DEMAND,
    0x0200: EXTREMES,
    0x0400: ENERGY,
    0x0500: HARMONICS,
}
"""By integer address; the floats start 0x1000 higher."""

CODES = {
    **dict(enumerate(REAL_TIME[:47], 0x01)),
    **dict(enumerate(DEMAND, 0x40)),
    **dict(enumerate(ENERGY, 0xD7)),
    **dict(enumerate(HARMONICS, 0x10E)),
}


def _matching(values: Sequence[Value], *patterns: str) -> list[list[str]]:
    """Return the names for each pattern, then for all of them."""
    groups = [[v.name for v in values if re.fullmatch(p, v.name)] for p in patterns]
    return [*groups, [name for group in groups for name in group]]


_FLOWS = [f"{power}_{side}" for power in _POWERS for side in _SIDES]
_FACTORS = [f"power_factor_{sector}" for sector in _SECTORS]
_PEAKS = (
    *("(line_)?voltage", "current", *_FLOWS, *_FACTORS),
    *("tangent_import", "tangent_export", "thd_voltage", "thd_current"),
)

RESETS = {
    0x2042: _matching(
        EXTREMES,
        *(rf"{name}(_l\d+|_n)?_max" for name in _PEAKS),
        *(f"{name}.*_demand_max" for name in ("current", *_FLOWS)),
    ),
    0x2044: _matching(EXTREMES, *_tailed(_POWERS, "min")),
    0x2046: _matching(
        DEMAND, *(f"{name}.*" for name in ("current", *_FLOWS, *_FACTORS))
    ),
    0x2048: _matching(
        ENERGY,
        *(
            f"{kind}_energy_({side}).*"
            for kind in ("active", "apparent", "reactive")
            for side in ("import|q1|q4", "export|q2|q3")
        ),
    ),
}
"""For each reset register, the names that codes 1, 2 and so on reset."""
