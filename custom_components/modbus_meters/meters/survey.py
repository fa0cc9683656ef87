"""Read values once, whether or not an entity wants them."""

from collections.abc import Iterable

from ..bus import Priority
from .descriptors import Valued
from .meter import Meter
from .sources import Value


async def survey(meter: Meter, keys: Iterable[str]) -> dict[str, Value]:
    """Return unscreened values, read behind everyone's live ones.

    Raises BusError or MeterError, which the next poll will run into as well.
    """
    descriptors = (meter.layout.by_key[key] for key in keys)
    fields = [
        (d.key, d.source) for d in descriptors if isinstance(d, Valued) and d.source
    ]
    values: dict[str, Value] = {}
    for batch in meter.reader.plan(fields):
        values |= await meter.reader.read(batch, Priority.SLOW)
    return values
