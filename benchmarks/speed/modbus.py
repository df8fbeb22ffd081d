"""The Modbus TCP server, and its polls as they reach the subscriber."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pymodbus.client import ModbusTcpClient

from benchmarks.speed.cache import modbus_server
from benchmarks.speed.mosquitto import Heard
from benchmarks.speed.processes import Process

_CLOCK_WRAP = 2**31 / 1e6
# Every gateway names the values alike; Pitchline alone nests them.
_SERIAL, _CLOCK = (
    re.compile(rb'"%s": ?(?:\{"value": ?)?(\d+)' % name) for name in (b"serial", b"clock")
)


class ModbusServer(Process):
    """programs/server.c, on this many loopback ports."""

    def __init__(self, folder: Path, ports: int = 1) -> None:
        super().__init__("server", [modbus_server(), ports], folder)

    def _await_ready(self) -> None:
        self.wait_until(lambda: self.log().endswith("\n"), "listen")
        self.ports = [int(word) for word in self.log().split()]

    def reads(self) -> int:
        """How many reads it has answered, with this one."""
        with ModbusTcpClient("127.0.0.1", port=self.ports[0]) as client:
            high, low = client.read_holding_registers(2, count=2).registers
        return int(high << 16 | low)


class Poll(NamedTuple):
    """When the server answered it, and when the subscriber first heard of it."""

    serial: int
    read: float
    heard: float


def serial_of(payload: bytes) -> int | None:
    """The server's number for the read. A failed poll has none."""
    found = _SERIAL.search(payload)
    return int(found[1]) if found else None


def distinct_polls(messages: Iterable[Heard]) -> list[Poll]:
    """Each successful poll once, in the order heard."""
    polls: dict[int, Poll] = {}
    for heard, payload in messages:
        serial, clock = serial_of(payload), _CLOCK.search(payload)
        if serial is not None and clock and serial not in polls:
            polls[serial] = Poll(serial, heard - (heard - int(clock[1]) / 1e6) % _CLOCK_WRAP, heard)
    return list(polls.values())


def missing(polls: Iterable[Poll]) -> int:
    """How many reads between the first and the last of these distinct polls are not among them."""
    serials = [poll.serial for poll in polls]
    return max(serials) - min(serials) + 1 - len(serials)
