"""Run one download of a meter's records at a time, beside its polling."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

from homeassistant.components import persistent_notification
from homeassistant.util import dt as dt_util

from .bus import Priority
from .const import DOMAIN, EVENT_DOWNLOAD_PROGRESS
from .control import async_prompt
from .coordinator import MeterCoordinator
from .devices import identifier
from .meters import clock
from .meters.controls import Write
from .meters.errors import MeterError, RejectedError
from .meters.recordings import Kind, Recording, UnusableError
from .meters.reversal import reverse_column

PROGRESS_STEP = 5
"""Per cent between two reports of progress."""

_ZONE_STEP = 900
_READING_ERROR = 5
"""Seconds by which a clock that is right may seem wrong when read over the line."""


@dataclass(frozen=True)
class MeterTime:
    """Converts between a recording's stamps and true time."""

    offset: int | None
    """How far the stamps are ahead of Unix time. If that cannot be measured, they are
    taken for the home's wall time."""

    @classmethod
    def of(cls, recording: Recording) -> MeterTime:
        """Measure the clock of a recording that was looked at just now."""
        # Setting the clock stops a recording: only a running one goes by this clock.
        if recording.clock is None or not recording.running:
            return cls(None)
        offset = round(recording.clock - clock.now())
        zone = round(offset / _ZONE_STEP) * _ZONE_STEP
        return cls(zone if abs(offset - zone) <= _READING_ERROR else offset)

    def stamp(self, time: datetime) -> float:
        """Return what the meter's clock showed at some time."""
        if self.offset is None:
            return dt_util.as_local(time).replace(tzinfo=UTC).timestamp()
        return time.timestamp() + self.offset

    def time(self, stamp: int) -> datetime:
        """Return when the meter's clock showed a stamp, in the home's time zone."""
        if self.offset is None:
            shown = datetime.fromtimestamp(stamp, UTC)
            return shown.replace(tzinfo=dt_util.get_default_time_zone())
        return dt_util.as_local(datetime.fromtimestamp(stamp - self.offset, UTC))


class Session:
    """The right to download from one meter. It is the `Port` that models use."""

    def __init__(self, coordinator: MeterCoordinator, *, notify: bool) -> None:
        self._coordinator = coordinator
        self._hass = coordinator.hass
        self._station = coordinator.meter.station
        self._notify = notify
        self._notification = f"{DOMAIN}_download_{coordinator.config_entry.entry_id}"
        self._percent: int | None = None

    async def look(self, kind: Kind) -> Recording:
        """Return what a recording holds, named as the meter's entities are."""
        options = self._coordinator.options
        recordings = self._coordinator.meter.layout.recordings
        if recordings is None or kind not in recordings.kinds:
            raise UnusableError("not_supported")
        if options.read_only:
            raise UnusableError("download_read_only")
        recording = await recordings.look(self, kind)
        if not options.reverse_direction:
            return recording
        return replace(recording, columns=list(map(reverse_column, recording.columns)))

    async def read(self, address: int, count: int) -> list[int]:
        """Read registers."""
        return await self._station.read(address, count, Priority.SLOW)

    async def read_once(self, address: int, count: int) -> list[int]:
        """Read registers without ever repeating the request."""
        return await self._station.read(address, count, Priority.SLOW, attempts=1)

    async def write(self, write: Write) -> None:
        """Send a write that changes no setting."""
        await async_prompt(self._coordinator, write)

    def report(self, done: int, total: int) -> None:
        """Show the progress in an event, and to a user who asked in a notification."""
        percent = done * 100 // total // PROGRESS_STEP * PROGRESS_STEP
        if percent == self._percent:
            return
        self._percent = percent
        entry = self._coordinator.config_entry
        device = dr.async_get(self._hass).async_get_device_by_identifier(
            identifier(entry, None), entry.entry_id
        )
        progress = {"percent": percent, "done": done, "total": total}
        self._hass.bus.async_fire(
            EVENT_DOWNLOAD_PROGRESS, {"device_id": device and device.id} | progress
        )
        if self._notify:
            persistent_notification.async_create(
                self._hass,
                message(self._hass, "common", "download_progress", progress),
                entry.title,
                self._notification,
            )

    def close(self) -> None:
        """Take the progress away."""
        persistent_notification.async_dismiss(self._hass, self._notification)


async def async_in_session[T](
    coordinator: MeterCoordinator,
    work: Callable[[Session], Coroutine[Any, Any, T]],
    *,
    notify: bool,
) -> T:
    """Do some work that downloads; unloading the meter ends it with a MeterError."""
    if coordinator.download is not None:
        raise RejectedError("download_running")
    entry = coordinator.config_entry
    session = Session(coordinator, notify=notify)
    # In a task of its own, it can be ended without cancelling who asked for it.
    task = coordinator.download = entry.async_create_background_task(
        coordinator.hass, work(session), f"{entry.title} download"
    )
    try:
        await asyncio.wait([task])
    finally:
        task.cancel()
        coordinator.download = None
        session.close()
    if task.cancelled():
        raise MeterError("download_interrupted")
    return task.result()
