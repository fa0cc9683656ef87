"""One Modbus line: turn-taking, pacing and recovery, free of Home Assistant."""

from .connection import OwnConnection
from .dialogue import SyncRead
from .errors import (
    BadReplyError,
    BusError,
    BusyError,
    CannotConnectError,
    ConnectionClosedError,
    EchoError,
    NoAnswerError,
    RefusedError,
)
from .line import Line
from .link import Link, Transport
from .station import Hold, Station
from .timing import Timing
from .turns import Priority

__all__ = [
    "BadReplyError",
    "BusError",
    "BusyError",
    "CannotConnectError",
    "ConnectionClosedError",
    "EchoError",
    "Hold",
    "Line",
    "Link",
    "NoAnswerError",
    "OwnConnection",
    "Priority",
    "RefusedError",
    "Station",
    "SyncRead",
    "Timing",
    "Transport",
]
