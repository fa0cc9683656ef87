"""The NA96's setup blocks: what each word may hold, and what it holds at first."""

from collections.abc import Container, Sequence

from .ime import BlockRules

type _Words = Sequence[Container[int]]

_NUMBER: _Words = [range(2), range(3), range(2), range(10000)]  # sign, point, unit
_PULSE: _Words = [range(2), range(7), range(4)]
_ALARM: _Words = [
    *(range(24), *_NUMBER),
    *(range(2), range(2), range(13), range(100), range(100)),
]
_ANALOG: _Words = [range(2), range(24), *_NUMBER, *_NUMBER]

# From W0 up, which is the reverse of the order on the wire.
_STANDARD: _Words = [(0,), *[range(11)] * 3, *map(range, (4, 7, 4, 4, 2))]
_MODULES: dict[str, _Words] = {
    "b": [*_PULSE, *_PULSE],
    "C": [*_ALARM, *_ALARM],
    "d": [*_ANALOG, *_ANALOG],
    "E": [range(1, 10000)],
    "F": [*_ALARM, (0,), *_ALARM, range(2)],
}

STANDARD_RULES: BlockRules = {15 - n: allowed for n, allowed in enumerate(_STANDARD)}
TARIFF_INDEX = 23 - 21
NORMALLY_CLOSED_INDEXES = (23 - 6, 23 - 17)


def block_address(slot: int) -> int:
    """Return where a slot's block is."""
    return 0x2000 + 0x100 * slot


def module_rules(letter: str) -> BlockRules:
    """Return the rules of a module's block."""
    return {23 - n: allowed for n, allowed in enumerate(_MODULES.get(letter, ()))}


def factory_block(letter: str) -> list[int]:
    """Return each setting's lowest value, and data in the words without a meaning."""
    rules = module_rules(letter)
    return [
        int(0 not in rules[index]) if index in rules else 0x100 + index
        for index in range(24)
    ]
