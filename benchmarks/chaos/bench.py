"""A station's simulated instruments, and its part of the configuration."""

import random
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

from pitchline.simulators import Device, Gauge, ModbusDevice, ModbusTcpPort, PtyPort, Register

_TABLES = """
[instruments.{name}-stage]
protocol = "modbus"
port = "{stage}"
poll = 1
timeout = 1
channels.y = {{ address = 0, type = "int32", scale = 0.001, unit = "mm" }}

[instruments.{name}-mic]
protocol = "digimatic"
port = "{mic}"
unit = "mm"
debounce = 0

[instruments.{name}-caliper]
protocol = "opto-rs"
port = "{caliper}"
unit = "mm"
poll = 1
timeout = 1

[plans.{name}]
method = "direct"
thread = "M16-6g"
steps = [
  {{ take = {{ pitch_diameter = "{name}-stage.y" }}, count = 2 }},
  {{ take = {{ major_diameter = "{name}-mic" }} }},
  {{ take = {{ minor_diameter = "{name}-caliper" }} }},
]

[stations.{name}]
plan = "{name}"
"""
_SPREAD_MICRONS = 100


class Gauging(NamedTuple):
    """One input of the plan, its instrument, and the sizes that are put under it in turn."""

    input: str
    device: Device
    sizes: Iterator[float]

    def present(self) -> float:
        size = next(self.sizes)
        self.device.set(size)
        return size


class Bench:
    """The button's step lies between two others, so a press too many is refused and not kept."""

    def __init__(self, number: int, seed: int, folder: Path, stack: ExitStack) -> None:
        self.name = name = f"bench{number}"
        self.random = random.Random(f"{seed} {name}")
        stage = ModbusDevice({"y": Register(address=0, scale=0.001)})
        self.mic, caliper = Gauge("digimatic"), Gauge("opto-rs")
        ports = {
            "stage": ModbusTcpPort(stage) if number % 2 else PtyPort(stage, link=folder / name),
            "mic": PtyPort(self.mic, link=folder / f"{name}-mic"),
            "caliper": PtyPort(caliper, link=folder / f"{name}-caliper"),
        }
        urls = {key: stack.enter_context(port).url for key, port in ports.items()}
        self.tables = _TABLES.format(name=name, **urls)
        self.pitch = Gauging("pitch_diameter", stage, self._sizes(14_580))
        self.major = Gauging("major_diameter", self.mic, self._sizes(15_820))
        self.minor = Gauging("minor_diameter", caliper, self._sizes(13_400))

    def _sizes(self, middle_microns: int) -> Iterator[float]:
        """None comes again until all have come, so a stale reading cannot pass for a fresh one."""
        microns = range(middle_microns - _SPREAD_MICRONS, middle_microns + _SPREAD_MICRONS)
        return cycle(each / 1000 for each in self.random.sample(microns, len(microns)))
