"""Turn round a meter or circuit that is mounted backwards."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from .controls import Command
from .descriptors import Counter, Descriptor, Measurement
from .model import Layout
from .quantities import QUADRANTS, Quantity
from .recordings import Column, Statistic

_OPPOSITE = {"import": "export", "export": "import"}
_OPPOSITE_QUADRANT = dict(zip(QUADRANTS, QUADRANTS[2:] + QUADRANTS[:2], strict=True))
_OTHER_EXTREME: Mapping[Statistic | None, Statistic] = {
    Statistic.MIN: Statistic.MAX,
    Statistic.MAX: Statistic.MIN,
}
_SIGNED = (Quantity.ACTIVE_POWER, Quantity.REACTIVE_POWER)
_IMPORT_ONLY = ("active_energy_partial", "reactive_energy_partial")


def backwards(layout: Layout, chosen: bool | Collection[str]) -> list[str]:
    """Return the circuits that a choice reverses, even after they were regrouped."""
    if isinstance(chosen, bool):
        return [*layout.circuits] if chosen else []
    parts = {part for name in chosen for part in layout.groups.get(name, [name])}
    return [
        circuit
        for circuit in layout.circuits
        if parts.issuperset(layout.groups.get(circuit, [circuit]))
    ]


def reverse(layout: Layout, circuits: Collection[str | None]) -> Layout:
    """Swap import and export on some circuits; None is the meter itself.

    What the meter keeps for one direction only is left out, not mislabelled.
    """
    swapped = {
        descriptor.key: _opposite(descriptor).key
        for descriptor in layout.descriptors
        if descriptor.circuit in circuits
    }
    turned = (
        _turn(descriptor, layout.by_key, swapped)
        if descriptor.circuit in circuits
        else descriptor
        for descriptor in layout.descriptors
    )
    return replace(layout, descriptors=[kept for kept in turned if kept is not None])


def reverse_column(column: Column) -> Column:
    """Swap import and export in one value of a meter's records."""
    if column.name not in _SIGNED:
        return _opposite(column)
    statistic = _OTHER_EXTREME.get(column.statistic, column.statistic)
    return replace(column, scale=-column.scale, statistic=statistic)


def _opposite[D: Descriptor](descriptor: D) -> D:
    words = (_OPPOSITE.get(word, word) for word in descriptor.name.split("_"))
    return replace(descriptor, name="_".join(words))


def _turn(
    descriptor: Descriptor, by_key: Mapping[str, Descriptor], swapped: Mapping[str, str]
) -> Descriptor | None:
    if swapped[descriptor.key] != descriptor.key:
        other = by_key.get(swapped[descriptor.key])
        if isinstance(other, Counter):
            # The power that feeds it has been turned round too.
            other = replace(other, fed_sign=-other.fed_sign)
        if isinstance(other, Command):
            resets = tuple(swapped.get(key, key) for key in other.resets)
            other = replace(other, resets=resets)
        return other and replace(other, name=descriptor.name)
    if not isinstance(descriptor, Measurement) or descriptor.source is None:
        return descriptor
    if descriptor.states == QUADRANTS:
        return replace(descriptor, source=descriptor.source.map(_OPPOSITE_QUADRANT.get))
    if descriptor.name in _SIGNED or "balance" in descriptor.name.split("_"):
        return replace(descriptor, source=descriptor.source.map(lambda x: 0 - x))
    one_way = descriptor.quantity in _SIGNED or descriptor.name in _IMPORT_ONLY
    return None if one_way else descriptor
