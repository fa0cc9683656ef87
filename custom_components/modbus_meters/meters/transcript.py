"""Write down all that a meter answers, for a bug report."""

from collections.abc import Iterator, Sequence

from ..bus import BusError, Priority
from .descriptors import Measurement, Valued
from .errors import MeterError
from .meter import Meter
from .model import Findings, Layout
from .planner import plan_blocks
from .registers import Registers

type Replies = dict[tuple[int, int], list[int] | None]
"""By address and count; None where the read was refused."""


class Transcript:
    """One pass over a meter. What it has so far is good even if it is cut short."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._registers = Registers.of(meter.station, Priority.SLOW)
        self.findings: Findings | None = None
        self.outcome = "unfinished"
        """Or "complete", or the key of the error that ended it."""

    @property
    def replies(self) -> Replies:
        """Return the replies of this pass, after earlier ones that it did not renew."""
        meter, fresh = self._meter, self._registers.seen
        earlier = dict(meter.identity.replies)
        if self.findings is not None or not fresh:
            # Otherwise a stranger has answered, and these are not its words.
            polled = meter.reader.replies.items()
            earlier |= {(block.start, len(block)): words for block, words in polled}
        return {read: earlier[read] for read in earlier if read not in fresh} | fresh

    async def take(self) -> None:
        """Probe as a new set-up would, then read every value, wanted or not."""
        meter, registers = self._meter, self._registers
        model = meter.model
        try:
            self.findings = await model.examine(registers)
            await registers.optional(model.sync.address, max(model.sync.counts))
            layout = model.layout(self.findings, None)
            spans = sorted(set(_spans(layout)), key=lambda s: (s.start, s.stop))
            timing, cuts = meter.station.timing, meter.reader.cuts
            for block in plan_blocks(spans, layout.limits, timing, cuts):
                await self._read([s for s in spans if s[0] in block and s[-1] in block])
        except (BusError, MeterError) as err:
            self.outcome = err.key
        else:
            self.outcome = "complete"

    async def _read(self, spans: Sequence[range]) -> None:
        """Read spans together or, where that is refused, in halves."""
        start, stop = spans[0].start, max(span.stop for span in spans)
        if await self._registers.optional(start, stop - start) is None and (
            middle := len(spans) // 2
        ):
            await self._read(spans[:middle])
            await self._read(spans[middle:])


def _spans(layout: Layout) -> Iterator[range]:
    for descriptor in layout.descriptors:
        if isinstance(descriptor, Valued) and descriptor.source is not None:
            yield from descriptor.source.spans
        if isinstance(descriptor, Measurement) and descriptor.stand_in is not None:
            yield from descriptor.stand_in.in_use.spans
