"""A feed is what one set of current transformers sees, at any time past or present."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
import math

from ..clock import Clock, wall_clock
from .energy import CELLS, COUNTERS, Span, accumulate
from .reading import Phase, Reading

type PerPhase = float | Sequence[float]


class Feed(ABC):
    """Three phases as a function of time."""

    clock: Clock
    counting = True

    @abstractmethod
    def at(self, when: float) -> Reading:
        """Return the reading at a time."""

    @abstractmethod
    def spans(self, start: float, end: float) -> Iterator[Span]:
        """Cut a period into stretches of constant power."""

    @abstractmethod
    def lifetime(self, when: float) -> list[float]:
        """Return the energy cells of a meter that has been on this feed all along."""

    def energy(self, counter: str, start: float, end: float) -> float:
        """Return what flowed in a period, such as `active_energy_import` in Wh."""
        cells = [0.0] * CELLS
        accumulate(cells, self.spans(start, end))
        return sum(cells[cell] for cell in COUNTERS[counter])


def _three(value: PerPhase | None, otherwise: Sequence[float]) -> Sequence[float]:
    if value is None:
        return otherwise
    if isinstance(value, int | float):
        return (value,) * 3
    if len(value) != 3:
        raise ValueError(f"Give one value or three, not {len(value)}")
    return value


class SteadyFeed(Feed):
    """Round values that change only when set: 10, 15 and 20 A at power factor 0.8.

    Meters on it start as if it had run for 1000 hours. Their counters then stand
    still, so that a test can compare them exactly, unless `counting` is on.
    """

    def __init__(
        self,
        *,
        voltage: PerPhase = (230, 231, 232),
        active: PerPhase = (1840, 2772, 3712),
        reactive: PerPhase = (1380, 2079, 2784),
        frequency: float = 50.0,
        counting: bool = False,
        clock: Clock = wall_clock,
    ) -> None:
        self.clock = clock
        self.counting = counting
        self._starts = [-math.inf]
        self._readings = [Reading((Phase(0, 0j),) * 3, frequency)]
        self.set(voltage=voltage, active=active, reactive=reactive, since=-math.inf)

    def set(
        self,
        *,
        voltage: PerPhase | None = None,
        active: PerPhase | None = None,
        reactive: PerPhase | None = None,
        frequency: float | None = None,
        since: float | None = None,
    ) -> None:
        """Change volts, watts or var of each phase, from now or an earlier time on."""
        when = self.clock() if since is None else since
        old = self.at(when)
        phases = zip(
            _three(voltage, [phase.voltage for phase in old.phases]),
            _three(active, [phase.power.real for phase in old.phases]),
            _three(reactive, [phase.power.imag for phase in old.phases]),
            strict=True,
        )
        new = Reading(
            tuple(Phase(volts, complex(watts, var)) for volts, watts, var in phases),
            old.frequency if frequency is None else frequency,
        )
        while self._starts and self._starts[-1] >= when:
            self._starts.pop()
            self._readings.pop()
        self._starts.append(when)
        self._readings.append(new)

    def at(self, when: float) -> Reading:
        """Return the reading at a time."""
        return self._readings[bisect_right(self._starts, when) - 1]

    def spans(self, start: float, end: float) -> Iterator[Span]:
        """Cut a period at each change."""
        index = bisect_right(self._starts, start)
        while start < end:
            until = min(end, self._starts[index]) if index < len(self._starts) else end
            yield until - start, self._readings[index - 1]
            start = until
            index += 1

    def lifetime(self, when: float) -> list[float]:
        """Return 1000 hours of the first reading."""
        cells = [0.0] * CELLS
        accumulate(cells, [(1000 * 3600, self._readings[0])])
        return cells
