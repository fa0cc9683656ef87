"""Records that a meter keeps in its own memory."""

from typing import Protocol


class Recordings(Protocol):
    """A meter's stored records."""
