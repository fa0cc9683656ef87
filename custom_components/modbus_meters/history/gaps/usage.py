"""Work out from a meter's records what one counter counted in each hour of a gap."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ...meters.descriptors import Counter
from ...meters.quantities import WATT_SECONDS_PER_KWH
from ...meters.recordings import Column, Statistic, Table, UnusableError
from .gap import HOUR, Gap

TOLERANCE = 0.05
"""The share by which the records may differ from what was booked."""


class Use(NamedTuple):
    """The energy of one stretch of time, and how far rounding may have put it out."""

    start: float
    end: float
    energy: float
    doubt: float = 0


def column_for(counter: Counter, columns: Sequence[Column]) -> Column | None:
    """Return the column whose positive values tell what a counter counted."""
    found = {(column.key, column.statistic): column for column in columns}
    one_way = replace(counter, name=counter.name.replace("energy", "power"))
    for wanted in ((counter.key, None), (one_way.key, Statistic.AVG)):
        if wanted in found:
            return found[wanted]
    signed = found.get((counter.fed_by or "", Statistic.AVG))
    if signed is None or not counter.fed_sign:
        return None
    return replace(signed, scale=signed.scale * counter.fed_sign)


def check_clock(stamps: Sequence[int], interval: int, since: float) -> None:
    """Refuse if the clock was put back, or on by an hour, after it showed a stamp."""
    for earlier, later in pairwise(stamps):
        step = later - earlier
        if max(earlier, later) > since and (step <= 0 or step == interval + HOUR):
            raise UnusableError("records_clock_changed")


def uses(table: Table, column: Column, interval: int, offset: float) -> list[Use]:
    """Return the use in kWh, in Unix time, given how far the clock is ahead of that.

    Where records are missing the meter had no power, so it counted nothing.
    """
    values = [
        (stamp - offset, value)
        for stamp, value in zip(table.stamps, table.values(column), strict=True)
        if value is not None
    ]
    if column.statistic is None:
        return list(_between_readings(values, interval))
    kwh_per_watt = interval / WATT_SECONDS_PER_KWH
    doubt = abs(column.scale) * kwh_per_watt
    return [
        Use(end - interval, end, max(watts, 0) * kwh_per_watt, doubt)
        for end, watts in values
    ]


def _between_readings(
    readings: Sequence[tuple[float, float]], interval: int
) -> Iterator[Use]:
    for (start, before), (end, after) in pairwise(readings):
        half = max(after - before, 0) / 2
        # Across a power cut, the use lies just after one record or before the next.
        yield Use(start, min(start + interval, end), half)
        yield Use(max(end - interval, start), end, half)


def shares(gap: Gap, used: Sequence[Use], booked: float, grain: float) -> list[float]:
    """Return the kWh of each hour; refuse unless they add up to about `booked`.

    The grain is the resolution of the counter that `booked` was read from.
    """
    hours = [0.0] * len(gap.hours)
    doubt = grain * 2
    for use in used:
        start, end = max(use.start, gap.start), min(use.end, gap.end)
        if start >= end:
            continue
        inside = (end - start) / (use.end - use.start)
        # How a record that reaches beyond the gap divides up is a guess.
        doubt += use.doubt + use.energy * 2 * min(inside, 1 - inside)
        while start < end:
            position = int((start - gap.start) // HOUR)
            stop = min(gap.start + (position + 1) * HOUR, end)
            hours[position] += use.energy * (stop - start) / (use.end - use.start)
            start = stop
    if gap.base is None:
        # Only the part of the first hour that was not seen is in what was booked.
        hours[0] = min(max(booked - sum(hours[1:]), 0), hours[0])
    recorded = sum(hours)
    if not recorded or abs(recorded - booked) > booked * TOLERANCE + doubt:
        raise UnusableError(
            "records_disagree", recorded=round(recorded, 3), booked=round(booked, 3)
        )
    return hours
