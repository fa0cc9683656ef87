"""The past of the demo's sensors, from the same physics as their live readings."""

import asyncio
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
import time
from typing import Any

from ..physics.feed import Feed
from .hass import Client

HOUR = 3600
SHORT_TERM = 300
# The recorder compiles each five minutes ten seconds after their end.
COMPILED_AFTER = 15
TOO_CLOSE_BEFORE = 15

ENERGY = {
    "unit_of_measurement": "kWh",
    "unit_class": "energy",
    "has_sum": True,
    "mean_type": 0,  # none
}
POWER = {
    "unit_of_measurement": "W",
    "unit_class": "power",
    "has_sum": False,
    "mean_type": 1,  # arithmetic
}


async def compiled_until() -> int:
    """Return the end of the last five minutes, once the recorder has compiled them.

    Importing a period before that would lose it for every other sensor. An import that
    the next compilation overtakes is as bad, so close to an end this waits for it.
    """
    now = time.time()
    end = int(now + TOO_CLOSE_BEFORE) // SHORT_TERM * SHORT_TERM
    await asyncio.sleep(max(end + COMPILED_AFTER - now, 0))
    return end


@dataclass(frozen=True)
class History:
    """Writes statistics from `start` to `end`, where the recorder carries on."""

    api: Client
    start: int
    end: int

    async def add_energy(self, entity_id: str, feed: Feed, counter: str) -> None:
        """Import a counter's past, counted back from its present reading."""
        reading = float(await self.api.wait_for_state(entity_id))
        first = reading - feed.energy(counter, self.start, time.time()) / 1000

        def rows(length: int) -> Iterator[dict[str, float]]:
            total = 0.0
            for start, end in self._periods(length):
                total += feed.energy(counter, start, end) / 1000
                yield {"start": start, "sum": total, "state": first + total}

        await self._import(entity_id, ENERGY, rows(HOUR), rows(SHORT_TERM))

    async def add_power(self, entity_id: str, feed: Feed) -> None:
        """Import the past of an active power."""

        def rows(length: int) -> Iterator[dict[str, float]]:
            for start, end in self._periods(length):
                spans = [(s, r["active_power"]) for s, r in feed.spans(start, end)]
                yield {
                    "start": start,
                    "mean": sum(seconds * watts for seconds, watts in spans) / length,
                    "min": min(watts for _, watts in spans),
                    "max": max(watts for _, watts in spans),
                }

        await self._import(entity_id, POWER, rows(HOUR), rows(SHORT_TERM))

    def _periods(self, length: int) -> Iterator[tuple[int, int]]:
        return pairwise(range(self.start, self.end + 1, length))

    async def _import(
        self,
        entity_id: str,
        kind: dict[str, Any],
        hourly: Iterator[dict[str, float]],
        short_term: Iterator[dict[str, float]],
    ) -> None:
        await self.api.command(
            "meterlab/import_statistics",
            metadata=kind
            | {"statistic_id": entity_id, "source": "recorder", "name": None},
            hourly=list(hourly),
            short_term=list(short_term),
        )
