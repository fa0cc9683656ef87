"""The read plans for the values that someone wants."""

from collections.abc import Collection, Mapping

from ..bus import Timing
from .descriptors import Counter, Rate, Valued
from .model import Layout
from .reader import Batch, Field, Reader
from .schedule import SLOW_PERIODS


class Plans:
    """Made when the wanted values or the known refusals change, not at each poll."""

    def __init__(self, layout: Layout, reader: Reader, wanted: Collection[str]) -> None:
        fields: dict[Rate, dict[str, Field]] = {rate: {} for rate in Rate}

        def add(key: str | None, rate: Rate | None = None) -> None:
            descriptor = layout.by_key.get(key or "")
            if isinstance(descriptor, Valued) and descriptor.source is not None:
                field = (descriptor.key, descriptor.source)
                fields[rate or descriptor.rate][descriptor.key] = field
                if isinstance(descriptor, Counter):
                    add(descriptor.fed_by, descriptor.rate)

        for key in sorted(wanted):
            add(key)
        live, energy = fields[Rate.LIVE], fields[Rate.ENERGY]
        self.revision = reader.revision
        self.fast: Mapping[frozenset[Rate], list[Batch]] = {
            frozenset(): [],
            frozenset({Rate.LIVE}): reader.plan(live.values()),
            frozenset({Rate.ENERGY}): reader.plan(energy.values()),
            frozenset({Rate.LIVE, Rate.ENERGY}): reader.plan((live | energy).values()),
        }
        """By the rates that are due together, which may then share requests."""
        self.slow: Mapping[Rate, list[Batch]] = {
            rate: reader.plan(
                field for key, field in fields[rate].items() if key not in live
            )
            for rate in SLOW_PERIODS
        }

    def demand(self, timing: Timing, periods: Mapping[Rate, int]) -> float:
        """Return the share of line time that these plans take."""

        def cost(batches: list[Batch]) -> float:
            return sum(timing.cost(len(b)) for batch in batches for b in batch.blocks)

        often, seldom = sorted((Rate.LIVE, Rate.ENERGY), key=periods.__getitem__)
        alone = cost(self.fast[frozenset({often})])
        together = cost(self.fast[frozenset({often, seldom})])
        slow = sum(cost(batches) / periods[rate] for rate, batches in self.slow.items())
        return alone / periods[often] + (together - alone) / periods[seldom] + slow
