"""What a meter offers to be read: each descriptor becomes one entity.

Names are built from one vocabulary, in this order, so that a thing has the same key
on every model:

    quantity   active_power, reactive_energy, voltage_thd, current_harmonic ...
    load       inductive, capacitive
    direction  import, export
    aspect     demand, min, max, demand_max, partial, tariff, balance, wraps ...
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property
from typing import Any

from .quantities import EVERYDAY, EVERYDAY_PER_CIRCUIT, Quantity
from .sources import Source


class Rate(StrEnum):
    """How often a value is read."""

    LIVE = auto()
    ENERGY = auto()
    SLOW = auto()
    """Once a minute"""
    SETTING = auto()
    """Every five minutes, and after a write"""


class Category(StrEnum):
    """Where an entity belongs, if not among the readings and controls."""

    CONFIG = auto()
    DIAGNOSTIC = auto()


@dataclass(frozen=True, kw_only=True)
class Descriptor:
    """What every entity has: a name, and a place on the meter."""

    name: str
    circuit: str | None = None
    channel: str | None = None
    """One input of a three-phase circuit; its key stays if circuits are regrouped."""
    slot: int | None = None
    index: int | None = None
    """Which of several alike: a relay's number, a harmonic's order."""
    phase: str | None = None
    category: Category | None = None
    enabled: bool | None = None
    """Whether the entity is on by default; left out, only everyday keys are."""

    @cached_property
    def key(self) -> str:
        """Return the public key, such as `slot_2_relay_1` or `l4_active_power`."""
        slot = None if self.slot is None else f"slot_{self.slot}"
        parts = (self.channel or self.circuit, slot, self.name, self.index, self.phase)
        return "_".join(str(part) for part in parts if part is not None)

    @property
    def translation_key(self) -> str:
        """Return the key of the name's text, which has the placeholders."""
        slot = "" if self.slot is None else "slot_"
        phase = "_phase" if self.phase or self.channel else ""
        return f"{slot}{self.name}{phase}"

    @property
    def placeholders(self) -> dict[str, str]:
        """Return what fills `{slot}`, `{index}` and `{phase}` in the name."""
        phase = self.phase or self.channel
        phase = phase and phase.upper().replace("_", "-")
        values = {"slot": self.slot, "index": self.index, "phase": phase}
        return {name: str(text) for name, text in values.items() if text is not None}

    @property
    def enabled_by_default(self) -> bool:
        """Tell whether the entity is on from the start."""
        if self.enabled is not None:
            return self.enabled
        if self.circuit is None:
            return self.key in EVERYDAY
        return self.key.removeprefix(f"{self.circuit}_") in EVERYDAY_PER_CIRCUIT


@dataclass(frozen=True, kw_only=True)
class Valued(Descriptor):
    """Something that has a value."""

    source: Source[Any] | None
    """None if no register tells: the value is what the last write left in memory."""
    rate: Rate = Rate.SLOW


@dataclass(frozen=True, kw_only=True)
class StandIn:
    """A number that a meter sends in place of one that it cannot measure."""

    suspect: Callable[[float], bool]
    """Tells whether a value could be it. Only then is `in_use` read."""
    in_use: Source[bool]


@dataclass(frozen=True, kw_only=True)
class Measurement(Valued):
    """A number, state, text or time: a sensor."""

    quantity: Quantity
    states: tuple[str, ...] = ()
    stand_in: StandIn | None = None


@dataclass(frozen=True, kw_only=True)
class Counter(Measurement):
    """A measurement that only rises, and so passes the counter guard."""

    rate: Rate = Rate.ENERGY
    resolution: float
    """What one count is worth."""
    wraps_at: float | None = None
    most_per_hour: float | None = None
    """How fast it can rise. An energy's limit comes from the layout's rating."""
    partial: bool = False
    """Whether users reset it on purpose, so that it may go back to zero."""
    fed_by: str | None = None
    """The key of the power that it sums up. Without one, every step is read twice."""
    fed_sign: int = 0
    """1 or -1 if it sums just that sign of the power; 0 if that is only a bound."""


class FlagKind(StrEnum):
    """What it means that a flag is on."""

    PROBLEM = auto()
    RUNNING = auto()
    OTHER = auto()


@dataclass(frozen=True, kw_only=True)
class Flag(Valued):
    """A bit: a binary sensor."""

    kind: FlagKind = FlagKind.PROBLEM
    rate: Rate = Rate.LIVE


def measure(
    quantity: Quantity,
    source: Source[Any],
    aspect: str | None = None,
    **place: Any,
) -> Measurement:
    """Describe a quantity: live if it is the present value, else once a minute."""
    place.setdefault("rate", Rate.SLOW if aspect else Rate.LIVE)
    name = f"{quantity}_{aspect}" if aspect else quantity.value
    return Measurement(name=name, quantity=quantity, source=source, **place)


_POWER_OF: Mapping[Quantity, Quantity] = {
    Quantity.ACTIVE_ENERGY: Quantity.ACTIVE_POWER,
    Quantity.REACTIVE_ENERGY: Quantity.REACTIVE_POWER,
    Quantity.APPARENT_ENERGY: Quantity.APPARENT_POWER,
}
_SIGN_OF: Mapping[str | None, int] = {"import": 1, "export": -1}


def energy(
    quantity: Quantity,
    source: Source[float],
    aspect: str | None = None,
    *,
    resolution: float,
    **place: Any,
) -> Counter:
    """Describe an energy counter, fed by the power of its circuit and phase."""
    where = {name: place.get(name) for name in ("circuit", "channel", "phase")}
    place.setdefault("fed_by", Descriptor(name=_POWER_OF[quantity], **where).key)
    if quantity is Quantity.ACTIVE_ENERGY:
        place.setdefault("fed_sign", _SIGN_OF.get(aspect, 0))
    return Counter(
        name=f"{quantity}_{aspect}" if aspect else quantity.value,
        quantity=quantity,
        source=source,
        resolution=resolution,
        **place,
    )
