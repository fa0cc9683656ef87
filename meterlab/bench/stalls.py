"""Time for which the event loop has not looked at its sockets."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
import gc
import time
from typing import Any
from unittest.mock import patch

_OLDEST_GENERATION = 2


@dataclass
class Stalls:
    """The worst that was seen, in seconds."""

    longest: float = 0
    full_collections: int = 0
    """How often Python searched the whole process for garbage."""
    longest_without_one: float = 0


@contextmanager
def timing_stalls() -> Iterator[Stalls]:
    """Time each turn of the running loop."""
    selector = asyncio.get_running_loop()._selector  # type: ignore[attr-defined]  # noqa: SLF001
    select, stalls, left_at = selector.select, Stalls(), time.perf_counter()
    collected = False

    def note_collection(phase: str, info: dict[str, int]) -> None:
        nonlocal collected
        if phase == "stop" and info["generation"] == _OLDEST_GENERATION:
            collected = True
            stalls.full_collections += 1

    def timed_select(timeout: float | None) -> Any:
        nonlocal left_at, collected
        stall = time.perf_counter() - left_at
        stalls.longest = max(stalls.longest, stall)
        if not collected:
            stalls.longest_without_one = max(stalls.longest_without_one, stall)
        collected = False
        events = select(timeout)
        left_at = time.perf_counter()
        return events

    gc.callbacks.append(note_collection)
    try:
        with patch.object(selector, "select", timed_select):
            yield stalls
    finally:
        gc.callbacks.remove(note_collection)
