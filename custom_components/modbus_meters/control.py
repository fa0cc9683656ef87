"""Run a write for an entity or an action, and let Home Assistant follow its effects."""

import asyncio
from collections.abc import Sequence

from homeassistant.const import CONF_PIN
from homeassistant.util import dt as dt_util

from .bus import BusError
from .coordinator import MeterCoordinator
from .errors import translating
from .meters.controls import Command, Setting, Write
from .meters.errors import RejectedError, WriteFailedError
from .meters.identity import ChangedError
from .meters.writer import Planner, Writer
from .relocation import moved, refuse_conflicts


async def async_write(
    coordinator: MeterCoordinator,
    planner: Planner,
    *,
    setting: Setting | None = None,
    resets: Sequence[str] = (),
) -> None:
    """Carry out a plan; raise a translated error unless it took effect.

    Anything but a relay may change what the meter is, so that is found out before
    this returns, and the entry reloaded if need be.
    """
    entry = coordinator.config_entry
    task = coordinator.hass.async_create_task(
        _write(coordinator, planner, setting, resets)
    )
    coordinator.writes.add(task)
    task.add_done_callback(coordinator.writes.discard)
    try:
        with translating():
            # A cancelled automation must not leave a setting written and unsaved.
            await asyncio.shield(task)
    finally:
        if task.done() and not coordinator.meter.identity.verified:
            if not entry.setup_lock.locked():
                await coordinator.async_refresh()
            async with entry.setup_lock:
                pass


async def async_command(coordinator: MeterCoordinator, command: Command) -> None:
    """Give a command, and let the partial counters that it resets go to zero."""
    await async_write(coordinator, command.plan, resets=command.resets)


async def _write(
    coordinator: MeterCoordinator,
    planner: Planner,
    setting: Setting | None,
    resets: Sequence[str],
) -> None:
    meter = coordinator.meter
    if coordinator.options.read_only:
        raise RejectedError("read_only")
    if not meter.identity.verified:
        await _verify(coordinator)
    async with meter.station.hold() as hold:
        writer = Writer(
            hold,
            meter.layout,
            meter.memory,
            pin=coordinator.options.pin,
            now=dt_util.now(),
        )
        plan = await writer.plan(planner)
        if plan and (move := plan[-1].move) is not None:
            refuse_conflicts(coordinator.hass, coordinator.config_entry, move)
        try:
            await writer.carry_out(plan)
            for key in meter.layout.by_key.keys() & resets:
                meter.counters.guard(key).expect_reset()
        finally:
            meter.writes += 1
            for write in writer.sent:
                meter.counters.overwritten(write.address)
            if setting is None or setting.category is not None:
                meter.doubt()
            if setting is not None and setting.source is not None:
                try:
                    meter.values[setting.key] = await writer.value(setting.source)
                except BusError:
                    meter.values.pop(setting.key, None)
            hold.release()
            coordinator.async_update_listeners()
            if any(write.remember for write in plan):
                await coordinator.async_store()
            _follow(coordinator, writer.done)


async def _verify(coordinator: MeterCoordinator) -> None:
    try:
        await coordinator.meter.identity.verify()
    except ChangedError as change:
        coordinator.async_adopt(change)
        raise
    except BusError as err:
        raise WriteFailedError("write_not_sent") from err


def _follow(coordinator: MeterCoordinator, done: Sequence[Write]) -> None:
    """Keep the entry in step with a meter's new address or PIN."""
    entries, entry = coordinator.hass.config_entries, coordinator.config_entry
    data, options = dict(entry.data), dict(entry.options)
    for write in done:
        if write.move is not None:
            data = moved(data, write.move)
        if write.pin is not None:
            options[CONF_PIN] = write.pin
    if entries.async_update_entry(entry, data=data, options=options):
        entries.async_schedule_reload(entry.entry_id)
