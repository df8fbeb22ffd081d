"""Starts the simulators and the daemon, and collects what a subscriber hears."""

import json
import socket
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.chaos.processes import Supervised
from benchmarks.faults.audit import Audit
from benchmarks.faults.wires import TIMEOUT, Wire, lay_wires
from pitchline.simulators import Port

_POLL = 0.005
_UNPLUGGED = 0.02


@dataclass(frozen=True)
class Settings:
    seed: int
    polls: int
    share: float
    copies: int
    quiet: float
    time_limit: float


def run(settings: Settings, folder: Path) -> tuple[Audit, Counter[str]]:
    """Return the audit, and how many faults of each kind there were."""
    wires = [wire for copy in range(1, settings.copies + 1) for wire in lay_wires(copy)]
    cuts: SimpleQueue[Port] = SimpleQueue()
    audit = Audit(time.time() - time.monotonic())
    with ExitStack() as stack:
        for wire in wires:
            wire.spoil(settings.seed, settings.share, cuts)
            stack.enter_context(wire.port)
        broker = _free_port()
        daemon = stack.enter_context(closing(_start_daemon(folder, broker, wires, settings.quiet)))
        heard = _subscribe(broker, stack)
        deadline = time.monotonic() + settings.time_limit
        while len(heard) < settings.polls and time.monotonic() < deadline and not daemon.crashes:
            _cut_one(cuts)
    if daemon.crashes:
        audit.findings.append(f"the daemon ended with status {daemon.crashes[0]}")
    if len(heard) < settings.polls:
        audit.findings.append(f"only {len(heard)} polls were heard; raise --time-limit")
    readings: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for reading in map(json.loads, heard):
        readings[reading["instrument"]].append(reading)
    for wire in wires:
        for name, subject in wire.subjects.items():
            audit.check(name, readings[name], subject.device.answers)
    return audit, sum((wire.faults for wire in wires), Counter())


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _start_daemon(folder: Path, broker: int, wires: Sequence[Wire], quiet: float) -> Supervised:
    tables = (
        f'[instruments.{name}]\nport = "{wire.port.url}"\n'
        f"poll = {_POLL}\ntimeout = {TIMEOUT}\nquiet = {quiet}\n{subject.keys}"
        for wire in wires
        for name, subject in wire.subjects.items()
    )
    config = folder / "faults.toml"
    config.write_text(f'node = "faults"\nbroker.listen = "127.0.0.1:{broker}"\n{"".join(tables)}')
    command = [sys.executable, "-m", "pitchline.daemon", "run", str(config)]
    return Supervised(command, folder / "daemon.log", b'"connected"')


def _subscribe(broker: int, stack: ExitStack) -> list[bytes]:
    """Return the list to which each reading is added."""
    heard: list[bytes] = []
    client = paho.Client(CallbackAPIVersion.VERSION2)

    def subscribe(*_: object) -> None:
        client.subscribe("pitchline/faults/instruments/+/reading")

    client.on_connect = subscribe
    client.on_message = lambda _client, _data, message: heard.append(bytes(message.payload))
    client.reconnect_delay_set(1, 1)
    client.connect_async("127.0.0.1", broker)
    client.loop_start()
    stack.callback(client.loop_stop)
    stack.callback(client.disconnect)
    return heard


def _cut_one(cuts: SimpleQueue[Port]) -> None:
    with suppress(Empty):
        port = cuts.get(timeout=0.1)
        port.unplug()
        time.sleep(_UNPLUGGED)
        port.plug()
