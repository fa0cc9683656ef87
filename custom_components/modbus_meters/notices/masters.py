"""Find the other Modbus masters that this Home Assistant runs on a line."""

from dataclasses import dataclass
import os
import socket
from urllib.parse import urlsplit

from homeassistant.core import HomeAssistant, callback

from ..bus import Link
from ..const import DOMAIN

YAML_HUB = "yaml_hub_on_line"
SHARED_CONNECTION = "other_integration_on_line"

type _Endpoint = tuple[str, str, int] | tuple[str, str]


@dataclass(frozen=True)
class Master:
    """A YAML hub, or a config entry that holds a shared connection."""

    kind: str
    name: str
    endpoint: _Endpoint


async def async_other_masters(hass: HomeAssistant, link: Link) -> list[Master]:
    """Return who else talks on a line, however they spell it."""
    if not (masters := _async_all_masters(hass, link)):
        return []
    ours = link.params.endpoint
    return await hass.async_add_executor_job(
        lambda: [master for master in masters if _same_line(master.endpoint, ours)]
    )


@callback
def _async_all_masters(hass: HomeAssistant, link: Link) -> list[Master]:
    if "modbus" not in hass.config.components:
        return []
    # It is loaded by now; users who have no use for it are spared the import.
    from homeassistant.components.modbus import connection, const  # noqa: PLC0415

    hubs = hass.data.get(const.DATA_MODBUS_HUBS, {})
    return [Master(YAML_HUB, name, hub.endpoint) for name, hub in hubs.items()] + [
        Master(SHARED_CONNECTION, entry.title, info.endpoint)
        for info in connection.async_get_connection_info(hass)
        if not (link.shared and info.endpoint == link.params.endpoint)
        for entry in map(hass.config_entries.async_get_entry, info.units)
        if entry is not None and entry.domain != DOMAIN
    ]


def _same_line(one: _Endpoint, other: _Endpoint) -> bool:
    (place, port), (other_place, other_port) = _locate(one), _locate(other)
    if port != other_port:
        return False
    if port is None:
        return os.path.realpath(place) == os.path.realpath(other_place)
    return place == other_place or bool(_addresses(place) & _addresses(other_place))


def _locate(endpoint: _Endpoint) -> tuple[str, int | None]:
    """Return a host and its port, or a device and None."""
    if len(endpoint) == 3:
        return endpoint[1].strip("[] ").lower(), int(endpoint[2])
    try:
        url = urlsplit(endpoint[1])
        return (url.hostname, url.port) if url.hostname else (endpoint[1], None)
    except ValueError:
        return endpoint[1], None


def _addresses(host: str) -> set[object]:
    try:
        return {address[0] for *_, address in socket.getaddrinfo(host, None)}
    except OSError, UnicodeError:
        return set()
