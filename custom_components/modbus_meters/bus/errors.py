"""What can go wrong with one request, told apart as a user would need it."""

from typing import ClassVar


class BusError(Exception):
    """A request brought no usable answer.

    The message never holds written values, because one of them may be a PIN.
    """

    key: ClassVar[str]
    """Names the failure in counts and translations."""


class CannotConnectError(BusError):
    """The gateway or the serial port could not be opened."""

    key = "cannot_connect"


class ConnectionClosedError(BusError):
    """The other end hung up while a request was waiting."""

    key = "connection_closed"


class NoAnswerError(BusError):
    """The link is up, but the meter is silent."""

    key = "no_answer"


class EchoError(BusError):
    """The adapter sent our own request back."""

    key = "echo"


class BadReplyError(BusError):
    """Something answered, but not this meter to this request."""

    key = "bad_reply"


class BusyError(BusError):
    """The meter understood the request and cannot serve it now."""

    key = "busy"


class RefusedError(BusError):
    """The meter does not have this function, address or value."""

    key = "refused"
