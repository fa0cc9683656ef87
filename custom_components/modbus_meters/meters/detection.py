"""Find out what answers at an address, by reading alone."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import dataclass

from ..bus import (
    BusyError,
    NoAnswerError,
    Priority,
    RefusedError,
    Station,
    SyncRead,
)
from .errors import MeterError, WrongModelError
from .model import Findings, Model
from .models import MODELS
from .registers import Registers

type Reach = Callable[[SyncRead | None], AbstractAsyncContextManager[Station]]
"""Opens a station at one address."""


class OtherModelError(MeterError):
    """A meter that we know answers, but not the one that was expected."""

    def __init__(self, model: Model) -> None:
        super().__init__("other_model", other=model.label)


@dataclass(frozen=True)
class Detection:
    """The models that a meter may be, each with the findings that it then has."""

    candidates: Mapping[str, Findings]
    sure: bool
    """If so, there is just one candidate. If not, the user has to say."""


class Detector:
    """Questions one address."""

    def __init__(self, reach: Reach, priority: Priority = Priority.LIVE) -> None:
        self._reach = reach
        self._priority = priority

    async def knock(self, models: Iterable[Model]) -> None:
        """Ask once for each model, until anything answers. Raises BusError."""
        async with self._reach(None) as station:
            for model in models:
                address, count = model.sync.address, min(model.sync.counts)
                # A refusal is as good a sign of life as any.
                with suppress(NoAnswerError):
                    with suppress(RefusedError):
                        await station.read(address, count, self._priority, attempts=1)
                    return
        raise NoAnswerError

    async def detect(self) -> Detection:
        """Recognise the meter. Raises BusError, or WrongModelError for a stranger."""
        sure: dict[str, Findings] = {}
        unsure: dict[str, Findings] = {}
        rejections: list[WrongModelError] = []
        failures: list[NoAnswerError | BusyError] = []
        for model in MODELS.values():
            try:
                is_sure, findings = await self._try(model, None)
            except WrongModelError as err:
                rejections.append(err)
            except (NoAnswerError, BusyError) as err:
                # Some devices meet registers that they lack like this.
                failures.append(err)
            else:
                (sure if is_sure else unsure)[model.key] = findings
        if sure or unsure:
            return Detection(sure or unsure, len(sure) == 1)
        if rejections:
            raise max(rejections, key=lambda err: len(err.placeholders))
        raise failures[0]

    async def examine(self, model: Model, earlier: Findings | None = None) -> Findings:
        """Probe a meter as the model that the user named.

        Raises BusError, OtherModelError or WrongModelError.
        """
        try:
            is_sure, findings = await self._try(model, earlier)
        except WrongModelError:
            await self._refuse_others(model)
            raise
        if not is_sure:
            await self._refuse_others(model)
        return findings

    async def _refuse_others(self, model: Model) -> None:
        with suppress(WrongModelError):
            detection = await self.detect()
            if model.key not in detection.candidates:
                raise OtherModelError(MODELS[next(iter(detection.candidates))])

    async def _try(
        self, model: Model, earlier: Findings | None
    ) -> tuple[bool, Findings]:
        async with self._reach(model.sync) as station:
            registers = Registers.of(station, self._priority)
            try:
                is_sure = await model.identify(registers)
                return is_sure, await model.probe(registers, earlier)
            except RefusedError as err:
                raise WrongModelError from err
