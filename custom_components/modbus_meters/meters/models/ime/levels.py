"""A threshold or an end of scale, held as the NA96's display shows it.

That is four words: a sign, the place of the decimal point, a unit and four digits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ...errors import RejectedError
from ...quantities import LINES, PHASES

LOADS = ("inductive", "capacitive")
POWER_FACTOR = "power_factor"

_MOST_DIGITS = 9999
_DECIMALS = (3, 2, 1)


@dataclass(frozen=True)
class _Scale:
    units: tuple[int, ...]
    """What each code of the unit word multiplies by."""
    minimum: float
    maximum: float


_VOLTS_OR_AMPERES = _Scale((1, 1000), 0, 999_900)
_POWER = _Scale((1000, 1_000_000), -999_900_000, 999_900_000)
_PLAIN = _Scale((1, 1), 0, 999.9)

QUANTITIES: Mapping[str, _Scale] = {
    **{f"voltage_{phase}": _VOLTS_OR_AMPERES for phase in PHASES},
    **{f"current_{phase}": _VOLTS_OR_AMPERES for phase in PHASES},
    **{f"voltage_{pair}": _VOLTS_OR_AMPERES for pair in LINES},
    **{f"active_power_{phase}": _POWER for phase in PHASES},
    **{f"reactive_power_{phase}": _POWER for phase in PHASES},
    "active_power": _POWER,
    "reactive_power": _POWER,
    POWER_FACTOR: _Scale((1, 1), 0, 1),
    "frequency": _PLAIN,
    "active_power_demand": _POWER,
    "reactive_power_demand": _POWER,
    "current_sum": _VOLTS_OR_AMPERES,
    "temperature_1": _PLAIN,
    "temperature_2": _PLAIN,
}
"""What an output can follow, in the order of the meter's codes."""


def decode(quantity: str, words: Sequence[int]) -> float | None:
    """Return a level in the unit of its quantity's sensor."""
    sign, point, unit, digits = words
    if sign > 1 or unit > 1 or point >= len(_DECIMALS):
        return None
    count = (-digits if sign else digits) * QUANTITIES[quantity].units[unit]
    return float(Decimal(count).scaleb(-_DECIMALS[point]))


def encode(field: str, quantity: str, level: float) -> list[int]:
    """Return the finest words that hold a level exactly, or raise RejectedError."""
    scale = QUANTITIES[quantity]
    if not scale.minimum <= level <= scale.maximum:
        raise RejectedError(
            "out_of_range", field=field, minimum=scale.minimum, maximum=scale.maximum
        )
    for unit, factor in enumerate(scale.units):
        for point, decimals in enumerate(_DECIMALS):
            digits = Decimal(str(abs(level))).scaleb(decimals) / factor
            if digits <= _MOST_DIGITS and digits == int(digits):
                return [int(level < 0), point, unit, int(digits)]
    raise RejectedError("too_many_digits", field=field)
