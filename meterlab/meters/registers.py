"""Register maps, and the ways a number becomes words."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
import math
import struct

from ..protocol import unpack


@dataclass(frozen=True, slots=True)
class Field[M]:
    """One value of `width` words, worked out from the meter when it is read."""

    width: int
    encode: Callable[[M], Sequence[int]]


type RegisterMap[M] = dict[int, tuple[Field[M], int]]
"""For each address, its field and the word's position in it."""


def layout[M](runs: Mapping[int, Iterable[Field[M]]]) -> RegisterMap[M]:
    """Place each run of fields back to back from its address."""
    registers: RegisterMap[M] = {}
    for start, fields in runs.items():
        words = ((field, offset) for field in fields for offset in range(field.width))
        registers.update(enumerate(words, start))
    return registers


def split(number: int, width: int) -> tuple[int, ...]:
    """Return a number's low words, high word first; negative as two's complement."""
    return unpack((number % (1 << 16 * width)).to_bytes(2 * width))


def join(words: Iterable[int]) -> int:
    """Return the unsigned number in these words, high word first."""
    number = 0
    for word in words:
        number = number << 16 | word
    return number


def unsigned(value: float, width: int) -> tuple[int, ...]:
    """Round a magnitude into words, stopping at their largest number."""
    return split(round(min(abs(value), (1 << 16 * width) - 1)), width)


def signed(value: float, width: int, *, sign_bit: bool = False) -> tuple[int, ...]:
    """Round into two's complement, or into a sign bit and a magnitude."""
    top = 1 << 16 * width - 1
    number = round(max(min(value, top - 1), 1 - top))
    return split(top - number if sign_bit and number < 0 else number, width)


def counts(value: float, step: float) -> int:
    """Return the whole steps that a counter has made, forgiving float error."""
    return math.floor(value / step + 1e-4)


def float32(value: float) -> tuple[int, ...]:
    """Return an IEEE 754 single, high word first."""
    return unpack(struct.pack(">f", value))


def word[M](get: Callable[[M], float]) -> Field[M]:
    """Make a one-word field."""
    return Field(1, lambda meter: signed_or_not(get(meter)))


def signed_or_not(value: float) -> tuple[int, ...]:
    """Round into one word, a negative value as two's complement."""
    return signed(value, 1) if value < 0 else unsigned(value, 1)


def constant[M](*words: int) -> Field[M]:
    """Make a field that never changes."""
    return Field(len(words), lambda _: words)
