"""A bare Modbus master, with a CRC of its own, so that tests see every byte."""

import asyncio
from contextlib import asynccontextmanager, suppress
import os
import struct
import termios

from meterlab import RefusedError
from meterlab.protocol import parse


def with_crc(data):
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + crc.to_bytes(2, "little")


def rtu(text):
    return with_crc(bytes.fromhex(text))


def _ask(meter, pdu, transport="serial"):
    request = parse(meter.unit, pdu)
    request.transport = transport
    reply = meter.answer(request)
    if reply and reply[0] & 0x80:
        raise RefusedError(reply[1])
    return reply


def read(meter, address, count=1, function=3):
    reply = _ask(meter, struct.pack(">BHH", function, address, count))
    return list(struct.unpack(f">{count}H", reply[2:]))


def number(meter, address, count=2):
    return int.from_bytes(struct.pack(f">{count}H", *read(meter, address, count)))


def real(meter, address):
    return struct.unpack(">f", struct.pack(">2H", *read(meter, address, 2)))[0]


def write(meter, address, *words, transport="serial"):
    size = len(words)
    pdu = struct.pack(f">BHHB{size}H", 16, address, size, 2 * size, *words)
    return _ask(meter, pdu, transport)


def write_one(meter, address, word):
    return _ask(meter, struct.pack(">BHH", 6, address, word))


def refusal(action, *args, **kwargs):
    """Return the exception code, or None if the meter accepts."""
    try:
        action(*args, **kwargs)
    except RefusedError as refused:
        return refused.code
    return None


class Client:
    def __init__(self, reader, send):
        self.reader = reader
        self.send = send

    async def receive(self, size):
        async with asyncio.timeout(10):
            return await self.reader.readexactly(size)

    async def expect(self, request, reply):
        self.send(request)
        assert (await self.receive(len(reply))).hex(" ") == reply.hex(" ")

    async def is_closed(self):
        with suppress(ConnectionError):
            async with asyncio.timeout(10):
                return await self.reader.read(1) == b""
        return True


@asynccontextmanager
async def connect(line, baudrate=9600):
    if line.transport != "serial":
        reader, writer = await asyncio.open_connection(line.host, line.port)
        try:
            yield Client(reader, writer.write)
        finally:
            writer.close()
            with suppress(ConnectionError):
                await writer.wait_closed()
        return
    descriptor = os.open(line.device, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(descriptor)
    settings[4] = settings[5] = getattr(termios, f"B{baudrate}")
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    reader, loop = asyncio.StreamReader(), asyncio.get_running_loop()
    loop.add_reader(descriptor, lambda: reader.feed_data(os.read(descriptor, 512)))
    try:
        yield Client(reader, lambda data: os.write(descriptor, data))
    finally:
        loop.remove_reader(descriptor)
        os.close(descriptor)


async def heard(line, count):
    """Wait until the line has received so many requests."""
    async with asyncio.timeout(10):
        while line.request_count < count:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
