"""Wiring mistakes: each turns the true reading into what the meter then sees."""

from collections.abc import Callable
from dataclasses import replace

from .reading import TURN, Phase, Reading

type Wiring = Callable[[Reading], Reading]


def _on_phases(numbers: tuple[int, ...], change: Callable[[Phase], Phase]) -> Wiring:
    def wire(reading: Reading) -> Reading:
        phases = (
            change(phase) if number in numbers else phase
            for number, phase in enumerate(reading.phases, 1)
        )
        return replace(reading, phases=tuple(phases))

    return wire


def reversed_ct(*phases: int) -> Wiring:
    """Turn round the current transformer of these phases (1 to 3)."""
    return _on_phases(phases, lambda phase: Phase(phase.voltage, -phase.power))


def backwards() -> Wiring:
    """Mount the whole meter against the flow."""
    return reversed_ct(1, 2, 3)


def open_ct(*phases: int) -> Wiring:
    """Leave the current inputs of these phases unconnected."""
    return _on_phases(phases, lambda phase: Phase(phase.voltage, 0j))


def missing_phase(*phases: int) -> Wiring:
    """Take away the voltage and the current of these phases."""
    return _on_phases(phases, lambda _: Phase(0.0, 0j))


def ct_order(*sources: int) -> Wiring:
    """Clamp the three current inputs on these phases: (2, 1, 3) swaps the first two."""

    def wire(reading: Reading) -> Reading:
        phases = (
            Phase(
                phase.voltage,
                phase.voltage
                * TURN ** (index * reading.rotation)
                * reading.currents[source - 1].conjugate(),
            )
            for index, (phase, source) in enumerate(
                zip(reading.phases, sources, strict=True)
            )
        )
        return replace(reading, phases=tuple(phases))

    return wire


def wrong_rotation() -> Wiring:
    """Swap phases 2 and 3, voltage and current alike."""

    def wire(reading: Reading) -> Reading:
        first, second, third = reading.phases
        return replace(
            reading, phases=(first, third, second), rotation=-reading.rotation
        )

    return wire
