"""The simulated instruments, and the seeded faults that befall their replies."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from queue import SimpleQueue

from pitchline.simulators import (
    Device,
    Faults,
    Gauge,
    ModbusDevice,
    ModbusTcpPort,
    Port,
    PtyPort,
    Register,
    Sensor,
    SocketPort,
)

TIMEOUT = 0.03
QUIET = 0.25
_LATENESS = (1.2 * TIMEOUT, 3 * TIMEOUT)
_STEP = 0.001
"""Each channel moves on by this with every reading, so a value names the reply that carried it."""
_STARTS = (100, 400, 700)
_WEIGHTS = {"silent": 4, "late": 6, "truncated": 4, "split": 2, "noise": 2, "error": 2, "cut": 1}

_LINE_KEYS = r"""
request = "R{address}\r"
pattern = '(?P<value>[+-]\d+\.\d+)'
"""


@dataclass(frozen=True)
class Subject:
    """One instrument. Its channels have the same names in the device and in the configuration."""

    device: Device
    keys: str
    """Its table in the configuration, but for the port and the times."""


@dataclass
class Wire:
    """A port with its instruments."""

    port: Port
    subjects: dict[str, Subject]
    faults: Counter[str] = field(default_factory=Counter)

    def spoil(self, seed: int, share: float, cuts: SimpleQueue[Port]) -> None:
        """Give `share` of the requests a fault. The port goes to `cuts` when it is to be pulled."""
        for name, subject in self.subjects.items():
            subject.device.script(self._faults(random.Random(f"{seed} {name}"), share, cuts))

    def _faults(
        self, dice: random.Random, share: float, cuts: SimpleQueue[Port]
    ) -> Iterator[Faults]:
        while True:
            while dice.random() >= share:
                yield Faults()
            (kind,) = dice.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
            self.faults[kind] += 1
            if kind == "cut":
                cuts.put(self.port)
            yield _fault(kind, dice)


def _fault(kind: str, dice: random.Random) -> Faults:
    late = dice.uniform(*_LATENESS)
    return {
        "silent": Faults(silent=True),
        "late": Faults(delay=late),
        "truncated": Faults(truncate=dice.randint(1, 8)),
        "split": Faults(split=late),
        "noise": Faults(noise=bytes(dice.choices(range(128, 256), k=dice.randint(1, 12)))),
        "error": Faults(error=True, delay=dice.choice((0, late))),
        "cut": Faults(delay=late),
    }[kind]


def _gauge(protocol: str, addresses: Sequence[str]) -> Subject:
    sensors = {
        at: Sensor(start, drift=_STEP) for at, start in zip(addresses, _STARTS, strict=False)
    }
    keys = f'protocol = "{protocol}"\nunit = "mm"\n'
    for at in addresses:
        keys += (
            f'channels.{at} = {{ address = "{at}" }}\n' if addresses[1:] else "channels.1 = {}\n"
        )
    if protocol != "line":
        return Subject(Gauge(protocol, sensors), keys)
    device = Gauge(protocol, sensors, template="{value:+.3f}\r\n", request="R{channel}\r")
    return Subject(device, keys + _LINE_KEYS)


def _modbus(number: int) -> Subject:
    """Its channels lie apart, so that their requests and replies all have one shape."""
    registers = {
        str(at): Register(1000 * number + start, address=at, scale=_STEP, drift=_STEP)
        for at, start in zip((0, 10), _STARTS, strict=False)
    }
    keys = f'protocol = "modbus"\ndevice = {number}\nbaud = 115200\nunit = "mm"\nscale = {_STEP}\n'
    keys += "".join(f'channels.{at} = {{ address = {at}, type = "int32" }}\n' for at in registers)
    return Subject(ModbusDevice(registers, device=number), keys)


def lay_wires(copy: int) -> Iterator[Wire]:
    """One of each kind, not yet open."""
    kinds: dict[str, tuple[Callable[..., Port], list[Subject]]] = {
        "digimatic": (PtyPort, [_gauge("digimatic", "123")]),
        "axes": (PtyPort, [_gauge("heidenhain-axes", "XY")]),
        "acu-rite": (SocketPort, [_gauge("acu-rite", "123")]),
        "line": (PtyPort, [_gauge("line", "123")]),
        "opto-rs": (SocketPort, [_gauge("opto-rs", "1")]),
        "rtu": (PtyPort, [_modbus(1), _modbus(2)]),
        "rtu-over-tcp": (SocketPort, [_modbus(1)]),
        "tcp": (ModbusTcpPort, [_modbus(1), _modbus(2)]),
    }
    for kind, (port, subjects) in kinds.items():
        named = {f"{kind}-{copy}-{at}": subject for at, subject in enumerate(subjects, 1)}
        yield Wire(port(*(subject.device for subject in subjects)), named)
