"""What all writes to an NG9 share."""

from collections.abc import Sequence

from ...controls import Check, Memory, Write
from ...model import Unlocking
from ...sources import raw

_UNLOCK = 999


async def unlock(meter: Unlocking, _write: Write) -> None:
    """Send the PIN, if there is one. It is not known for how long it holds."""
    if meter.pin:
        await meter.send(Write(_UNLOCK, [meter.pin], single=True))


def checked(address: int, words: Sequence[int], remember: Memory) -> Write:
    """Write words that must then read back as they are."""
    check = Check(raw(address, len(words)), list(words))
    return Write(address, words, check=check, remember=remember)
