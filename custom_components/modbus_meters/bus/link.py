"""How a line is reached."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from modbus_connection import ModbusSerialParams, ModbusTcpParams


class Transport(StrEnum):
    """The way frames travel to the meters."""

    TCP = "tcp"
    RTU_OVER_TCP = "rtu_over_tcp"
    SERIAL = "serial"


@dataclass(frozen=True, kw_only=True)
class Link:
    """A gateway or a serial port, with the settings that all its meters share."""

    transport: Transport
    host: str = ""
    port: int = 502
    device: str = ""
    baudrate: int | None = None
    """Behind a gateway this may be unknown, and only informs planning."""
    parity: Literal["N", "E", "O"] = "N"
    stopbits: Literal[1, 2] = 1
    shared: bool = False
    """Whether the connection belongs to someone else, and we are a guest on it."""

    @property
    def endpoint(self) -> str:
        """Name the line: links with one endpoint must share one connection."""
        if self.transport is Transport.SERIAL:
            return self.device
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{host}:{self.port}"

    @property
    def params(self) -> ModbusTcpParams | ModbusSerialParams:
        """Spell the link as everyone who shares a connection has to."""
        if self.transport is Transport.TCP:
            return ModbusTcpParams(host=self.host, port=self.port)
        if self.transport is Transport.RTU_OVER_TCP:
            # A socket has no speed; this is the one that Home Assistant gives it.
            return ModbusSerialParams(
                device=f"socket://{self.endpoint}", baudrate=115200
            )
        return ModbusSerialParams(
            device=self.device,
            baudrate=self.baudrate or 9600,
            parity=self.parity,
            stopbits=self.stopbits,
        )

    def agrees_with(self, other: Link) -> bool:
        """Tell whether one connection can serve both links."""
        return self.shared == other.shared and self.params == other.params
