"""What a request costs in line time."""

from dataclasses import dataclass
from typing import Self

from .link import Link

GAP = 0.03
"""Silence between requests. It covers the 20 ms that some meters need, and a
duplicated reply that arrives within it is dropped instead of taken for the next."""

USUAL_TURNAROUND = 0.02
ASSUMED_BAUDRATE = 9600

# An RTU read is 8 bytes, and its reply 5 bytes plus the words.
_FRAMING_BYTES = 13


@dataclass(frozen=True, slots=True)
class Timing:
    """The speed of a line and of one meter on it, in seconds."""

    per_byte: float
    turnaround: float = USUAL_TURNAROUND

    @classmethod
    def of(cls, link: Link) -> Self:
        """Work out the timing from the line settings."""
        bits = 9 + (link.parity != "N") + link.stopbits
        return cls(bits / (link.baudrate or ASSUMED_BAUDRATE))

    def on_wire(self, words: int) -> float:
        """Return how long a request and its reply take to transmit."""
        return (_FRAMING_BYTES + 2 * words) * self.per_byte

    def cost(self, words: int) -> float:
        """Return how long a read keeps the line from other requests."""
        return self.on_wire(words) + self.turnaround + GAP
