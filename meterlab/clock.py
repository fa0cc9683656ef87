"""Time as the simulator sees it: Unix time, from a function a test can replace."""

from collections.abc import Callable
import time

type Clock = Callable[[], float]


def wall_clock() -> float:
    """Return the real time, looked up at each call so that a frozen one is followed."""
    return time.time()


class ManualClock:
    """A clock that moves only when told to."""

    def __init__(self, now: float = 1_780_000_000.0) -> None:
        self.now = now

    def __call__(self) -> float:
        """Return the time."""
        return self.now

    def advance(self, seconds: float) -> None:
        """Move the time on."""
        self.now += seconds
