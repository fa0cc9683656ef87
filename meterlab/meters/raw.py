"""A meter that is nothing but registers."""

from collections.abc import Mapping, Sequence

from ..protocol import READS, WRITE_MANY, WRITE_ONE
from .meter import Meter


class RawMeter(Meter):
    """Answers the words it is given, stores writes to them, and refuses the rest."""

    functions = (*READS, WRITE_ONE, WRITE_MANY)

    def __init__(
        self, words: Mapping[int, int | Sequence[int]], *, max_read: int = 125
    ) -> None:
        super().__init__()
        self.max_read = max_read
        for address, value in words.items():
            self.set_words(address, [value] if isinstance(value, int) else value)
