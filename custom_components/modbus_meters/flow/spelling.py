"""Turn hosts and ports, as people type them, into one spelling for each line."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import IPv4Address, IPv6Address
from pathlib import Path
import re
import socket
from typing import Any

from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant

from ..bus import Link, Transport
from .fields import FieldError

BY_ID = Path("/dev/serial/by-id")
LOOKUP_TIMEOUT = 3

_LONGEST_HOST = 253
_LONGEST_INPUT = 1024
_HOST_AND_PORT = re.compile(r"(?:\[(?P<v6>.+)\]|(?P<host>[^:]+))(?::(?P<port>\w*))?")
_NAME = re.compile(r"\w[\w-]*(\.\w[\w-]*)*", re.ASCII)


def tidy(answers: Mapping[str, Any]) -> dict[str, Any]:
    """Return answers with a bare host, or a port's stable path. Raises FieldError.

    This looks at the file system.
    """
    if CONF_DEVICE in answers:
        return {**answers, CONF_DEVICE: _stable_path(answers[CONF_DEVICE])}
    try:
        host, port = _split(answers[CONF_HOST])
    except ValueError:
        raise FieldError(CONF_HOST) from None
    return {**answers, CONF_HOST: host, CONF_PORT: port or answers[CONF_PORT]}


def stable_ports() -> list[str]:
    """Return the USB adapters that are plugged in. This looks at the file system."""
    return sorted(map(str, BY_ID.glob("*")))


async def async_same_line(hass: HomeAssistant, one: Link, other: Link) -> bool:
    """Tell whether two links lead to the same port, however they are spelled."""
    if one.endpoint == other.endpoint:
        return True
    if Transport.SERIAL in (one.transport, other.transport):
        return one.transport is other.transport and await hass.async_add_executor_job(
            lambda: Path(one.device).resolve() == Path(other.device).resolve()
        )
    if one.port != other.port:
        return False
    ours, theirs = await asyncio.gather(_look_up(one.host), _look_up(other.host))
    return not ours.isdisjoint(theirs)


async def _look_up(host: str) -> set[object]:
    with suppress(OSError):
        async with asyncio.timeout(LOOKUP_TIMEOUT):
            loop = asyncio.get_running_loop()
            found = await loop.getaddrinfo(host, None, type=socket.SOCK_STREAM)
            return {address[0] for *_, address in found}
    return set()


def _stable_path(typed: str) -> str:
    path = Path(typed.strip())
    if not (path.is_absolute() and typed.strip().isprintable()):
        raise FieldError(CONF_DEVICE)
    # Adapters without a serial number share an id, and are told apart by their socket.
    if path.parent.name == "by-path":
        return str(path)
    ports = (port for port in stable_ports() if Path(port).resolve() == path.resolve())
    return next(ports, str(path))


def _split(typed: str) -> tuple[str, str | None]:
    if len(typed) > _LONGEST_INPUT:
        raise ValueError
    text = re.sub(r"\s*([.:/])\s*", r"\1", typed.strip())
    text = re.sub(r"^[\w+-]+://", "", text).partition("/")[0]
    if (parts := _HOST_AND_PORT.fullmatch(text)) is None:
        return str(IPv6Address(text)), None
    if parts["v6"]:
        return str(IPv6Address(parts["v6"])), parts["port"]
    return _host(parts["host"].removesuffix(".")), parts["port"]


def _host(text: str) -> str:
    if re.fullmatch(r"[\d.]+", text):
        # Displays pad with zeros, which a resolver would take for octal.
        return str(IPv4Address(".".join(str(int(part)) for part in text.split("."))))
    name = text.encode("idna").decode().lower()
    if len(name) > _LONGEST_HOST or not _NAME.fullmatch(name):
        raise ValueError
    return name
