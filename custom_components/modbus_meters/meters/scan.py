"""Find the meters on a line whose addresses, and perhaps settings, are unknown."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import replace
from itertools import product
from typing import Final, NamedTuple, Protocol

from ..bus import (
    BadReplyError,
    BusError,
    BusyError,
    EchoError,
    Link,
    NoAnswerError,
    Priority,
    Station,
    SyncRead,
    Transport,
)
from .detection import Detection, Detector
from .errors import MeterError, WrongModelError
from .models import MODELS

ADDRESSES = range(1, 256)
LOW_ADDRESSES = range(1, 11)
BAUDRATES = (9600, 19200, 38400, 4800, 57600, 115200, 2400, 1200)
"""The commonest first."""
PARITIES: Final = ("N", "E", "O")
FRAMINGS = (Transport.TCP, Transport.RTU_OVER_TCP)

TIMEOUT = 1.0
HASTY_TIMEOUT = 0.35
"""For long shots: just above the slowest reply that a maker's document allows."""

_RESERVED_ADDRESSES = (253, 254)


class Opener(Protocol):
    """Opens a station on any link."""

    def __call__(
        self, link: Link, unit_id: int, *, timeout: float, sync: SyncRead | None
    ) -> AbstractAsyncContextManager[Station]:
        """Raise MeterError if the line is in use with other settings."""


class _Round(NamedTuple):
    link: Link
    addresses: Sequence[int]
    timeout: float


def variants(link: Link) -> list[Link]:
    """Return a link, then the other settings that its line may have, likeliest first."""
    if link.transport is not Transport.SERIAL:
        others = [replace(link, transport=framing) for framing in FRAMINGS]
    else:
        factory = [(m.defaults.baudrate, m.defaults.parity) for m in MODELS.values()]
        settings = sorted(product(BAUDRATES, PARITIES), key=lambda s: s[1] == "O")
        others = [
            replace(link, baudrate=baudrate, parity=parity)
            for baudrate, parity in (*factory, *settings)
        ]
    return list(dict.fromkeys([link, *others]))


class Scan:
    """Looks at the likely addresses, then at the rest. It can be stopped at any time."""

    def __init__(
        self, open_station: Opener, links: Sequence[Link], taken: Collection[int]
    ) -> None:
        """Take the settings to try, and the addresses to leave alone."""
        self.link = links[0]
        self.taken = taken
        self.found: dict[int, Detection] = {}
        self.strangers: list[int] = []
        """Where a device answers that is none of our models."""
        self.unclear: list[int] = []
        """Where something answers, but cannot be understood."""
        self.remaining = [address for address in ADDRESSES if address not in taken]
        self._open = open_station
        self._links = links
        self._progress = 0.0
        self._report: Callable[[float], None]
        factory = {model.defaults.unit_id for model in MODELS.values()}
        if self.link.transport is not Transport.SERIAL:
            factory |= {model.defaults.tcp_unit_id for model in MODELS.values()}
        self._factory = sorted(factory)
        self._low = [address for address in LOW_ADDRESSES if address not in factory]

    async def run(self, report: Callable[[float], None]) -> None:
        """Do the next stage, and report how far it has got, from 0 to 1.

        Raises BusError or MeterError if the line cannot be used. Finds are kept.
        """
        self._report, self._progress = report, 0
        likely = [a for a in (*self._factory, *self._low) if a in self.remaining]
        if len(self._links) > 1 and not await self._find_settings(len(likely)):
            self.remaining = [a for a in self.remaining if a not in likely]
            return
        async with self._keep_open(self.link):
            if likely and await self._ignores_addresses():
                # It is one meter, which may well be set up already.
                self.remaining = likely = [] if self.taken else self._factory[:1]
            addresses = list(likely or self.remaining)
            for done, address in enumerate(addresses):
                await self._visit(address)
                self.remaining.remove(address)
                self._advance(len(addresses) - done)

    async def _find_settings(self, steps_after: int) -> bool:
        """Stay with the first settings at which anything answers; tell if any did."""
        links, self._links = self._links, ()
        patient = links[:1] if self.link.transport is Transport.SERIAL else links
        rounds = [_Round(link, self._factory, TIMEOUT) for link in links] + [
            _Round(link, self._low, TIMEOUT if link in patient else HASTY_TIMEOUT)
            for link in links
        ]
        steps = sum(len(each.addresses) for each in rounds) + steps_after
        unusable: dict[Link, BusError | MeterError] = {}
        garbled: set[int] = set()
        for link, addresses, timeout in rounds:
            if link in unusable:
                continue
            try:
                async with self._keep_open(link):
                    for address in addresses:
                        self._advance(steps := steps - 1)
                        try:
                            if await self._answers(link, address, timeout):
                                self.link = link
                                return True
                        except BadReplyError, BusyError:
                            garbled.add(address)
            except EchoError:
                raise
            except (BusError, MeterError) as err:
                # A port may lack these settings, and a gateway hang up on a framing.
                unusable[link] = err
        if len(unusable) == len(links):
            raise unusable[self.link]
        self.link = next(link for link in links if link not in unusable)
        self.unclear = sorted(garbled)
        return False

    async def _ignores_addresses(self) -> bool:
        """Tell whether this is a meter's own network port, which answers to any."""
        if self.link.transport is Transport.TCP:
            with suppress(NoAnswerError, BadReplyError, BusyError, WrongModelError):
                first, second = [await self._detect(a) for a in _RESERVED_ADDRESSES]
                return first is not None and first == second
        return False

    async def _visit(self, address: int) -> None:
        try:
            if detection := await self._detect(address):
                self.found[address] = detection
        except WrongModelError:
            self.strangers.append(address)
        except NoAnswerError, BadReplyError, BusyError:
            self.unclear.append(address)

    async def _detect(self, address: int) -> Detection | None:
        if not await self._answers(self.link, address, TIMEOUT):
            return None
        return await self._detector(self.link, address, TIMEOUT).detect()

    async def _answers(self, link: Link, address: int, timeout: float) -> bool:
        """Knock once, as silence is the rule; again only after a mishap."""
        detector = self._detector(link, address, timeout)
        any_model = [next(iter(MODELS.values()))]
        try:
            try:
                await detector.knock(any_model)
            except NoAnswerError:
                raise
            except BusError:
                await detector.knock(any_model)
        except NoAnswerError:
            return False
        return True

    def _detector(self, link: Link, address: int, timeout: float) -> Detector:
        return Detector(
            lambda sync: self._open(link, address, timeout=timeout, sync=sync),
            Priority.SLOW,
        )

    def _keep_open(self, link: Link) -> AbstractAsyncContextManager[Station]:
        """Hold an idle station, so that one connection serves all addresses."""
        return self._open(link, ADDRESSES[0], timeout=TIMEOUT, sync=None)

    def _advance(self, steps_left: int) -> None:
        """Spread what is left of the bar over the steps, so that it never goes back."""
        self._progress += (1 - self._progress) / steps_left
        self._report(self._progress)
