"""Faults between an instrument and the running daemon, as a subscriber sees them."""

import itertools
import math
import time
from contextlib import closing
from datetime import datetime

import pytest

from pitchline.simulators import Faults, Gauge, ModbusDevice, PtyPort, Register, Sensor
from rig import pitchline, wait_for
from rig.instruments import (
    GAUGE_PORTS,
    MODBUS_PORTS,
    complaint,
    instrument,
    published,
    values_in,
    wait_until_open,
)
from rig.outages import open_files
from rig.wire import Server

LOOSE = r"(?P<value>[-+\d.]+)"


class Plant:
    """Collects instruments, and then starts one daemon on all of them."""

    def __init__(self, stack, make_node, broker):
        self.open, self.tables = stack.enter_context, ""
        self._make_node, self._broker = make_node, broker

    def gauge(self, name, device, kind="serial", **keys):
        port = device.port or self.open(GAUGE_PORTS[kind](device))
        usual = {"unit": "mm", "poll": 0.05, "timeout": 5}
        self.tables += instrument(name, device.protocol, port.url, **usual | keys)
        return device

    def modbus(self, name, device, kind="rtu", **keys):
        port = device.port or self.open(MODBUS_PORTS[kind](device))
        channels = {
            channel: {"address": register.address, "type": register.type}
            for channel, register in device.channels.items()
        }
        usual = {"device": device.device, "poll": 0.05, "timeout": 5, "channels": channels}
        self.tables += instrument(name, "modbus", port.url, **usual | keys)
        return device

    def start(self, name="cell1"):
        return self._make_node(self.tables, self._broker, name).start()


@pytest.fixture
def plant(stack, make_node, mosquitto):
    return Plant(stack, make_node, mosquitto)


def counter(value, device=1):
    return ModbusDevice({"value": Register(value)}, device=device)


def faulty(device, **faults):
    device.faults = Faults(**faults)
    return device


def time_of(reading):
    return datetime.fromisoformat(reading["time"]).timestamp()


def failures(node, name, count):
    published(node, name, count, key="error")
    return [each for each in node.readings(name) if each["channels"]["value"].get("error")]


def ptys_held_by(node):
    return [path for fd, path in open_files(node.process.pid).items() if fd and "/dev/pts/" in path]


def test_a_silent_device_is_tried_ever_less_while_its_neighbours_flow(plant):
    buses = {kind: [counter(11 * n, device=n) for n in (1, 2, 3)] for kind in MODBUS_PORTS}
    for kind, devices in buses.items():
        plant.open(MODBUS_PORTS[kind](*devices))
        for n, device in enumerate(devices, 1):
            plant.modbus(f"{kind}{n}", device, timeout=0.2 if n == 2 else 5)
    node = plant.start()
    for kind, devices in buses.items():
        node.health(f"{kind}2")
        devices[1].faults.silent = True
    for kind in buses:
        node.health(f"{kind}2", lambda status: not status["online"])

    def long_rest(kind):
        pairs = itertools.pairwise(map(time_of, failures(node, f"{kind}2", 2)))
        return next((pair for pair in pairs if pair[1] - pair[0] > 1.5), None)

    rests = {kind: wait_for(lambda kind=kind: long_rest(kind), "a back-off") for kind in buses}
    for devices in buses.values():
        devices[1].faults.silent = False
    for kind, (begin, end) in rests.items():
        node.health(f"{kind}2")
        for n in (1, 3):
            readings = node.readings(f"{kind}{n}")
            assert {values_in(each)["value"] for each in readings} == {11 * n}
            assert sum(begin < time_of(each) < end for each in readings) > 3
        assert set(published(node, f"{kind}2")) == {22}


def test_a_late_reply_is_neither_another_channels_nor_a_later_polls(plant):
    times = {"timeout": 0.3, "poll": 0.01}
    devices = {}
    for kind in MODBUS_PORTS:
        apart = {"value": Register(100, drift=1), "other": Register(9000, address=10, drift=1)}
        devices[kind] = plant.modbus(kind, ModbusDevice(apart), kind, **times)
    for kind in GAUGE_PORTS:
        gauge = Gauge("opto-rs", Sensor(1, drift=0.001))
        devices[kind] = plant.gauge(kind, gauge, kind, **times)
    for device in devices.values():
        device.script(itertools.cycle([Faults()] * 4 + [Faults(delay=1.2 * 0.3)]))
    epoch = time.time() - time.monotonic()
    node = plant.start()
    for name, device in devices.items():
        published(node, name, 2, key="error")
        published(node, name, len(published(node, name)) + 1)
        readings = node.readings(name)
        made = {held: each.time + epoch for each in device.answers for held in each.held.items()}
        for before, reading in itertools.pairwise(readings):
            for channel, value in values_in(reading).items():
                if value is not None:
                    key = (channel if name in MODBUS_PORTS else "1", value)
                    assert made[key] > time_of(before) - 0.005, (name, reading)


def test_an_echo_is_named_and_then_configured_away(plant):
    for name, echo in (("plain", False), ("told", True)):
        plant.modbus(f"{name}-rtu", faulty(counter(7), echo=True), echo=echo, quiet=0.1)
        plant.gauge(f"{name}-text", faulty(Gauge("digimatic", 7), echo=True), echo=echo, quiet=0.1)
    node = plant.start()
    for kind in ("rtu", "text"):
        assert set(published(node, f"told-{kind}", 3)) == {7}
        assert not complaint(node, f"plain-{kind}", "echo = true")["online"]
        assert "echo" in published(node, f"plain-{kind}", key="error")[0]


def test_a_deaf_device_is_read_with_a_pause_or_a_warm_up(plant):
    eager = {"poll": 0, "timeout": 0.2}
    plant.modbus("hasty", faulty(counter(1), deaf_after_reply=0.5), **eager)
    plant.modbus("paused", faulty(counter(2), deaf_after_reply=0.05), poll=0, pause=0.06)
    plant.gauge("warmed", faulty(Gauge("opto-rs", 3), deaf_after_open=1), warm_up=2)
    slow = plant.modbus("slow", counter(4), poll=0, baud=1200)
    node = plant.start()
    assert published(node, "hasty", key="error")[0] == "timeout"
    for name, value in (("paused", 2), ("warmed", 3), ("slow", 4)):
        published(node, name, 5)
        assert {values_in(each)["value"] for each in node.readings(name)} == {value}
    gaps = [later.time - each.time for each, later in itertools.pairwise(slow.answers)]
    assert min(gaps) >= 3.5 * 11 / 1200


def test_only_adjacent_registers_are_read_together_and_no_value_is_split(plant):
    holed = {str(at): Register(at, address=at, type="uint16") for at in (74, 76, 77)}
    long = {str(n): Register(-70_000 * n, address=2 * n) for n in range(70)}
    expected = {"holed": {(74, 1), (76, 2)}, "long": {(0, 124), (124, 16)}}
    devices = {
        "holed": plant.modbus("holed", ModbusDevice(holed)),
        "long": plant.modbus("long", ModbusDevice(long), poll=0.5),
    }
    node = plant.start()
    for name, device in devices.items():
        assert values_in(node.reading(name)) == {k: v.value for k, v in device.channels.items()}
        requests = (answer.request for answer in device.answers)
        reads = {(int.from_bytes(each[2:4]), int.from_bytes(each[4:6])) for each in requests}
        assert reads == expected[name]


def test_a_refused_address_or_a_busy_device_spoils_only_its_channel(plant):
    channels = {name: {"address": at} for name, at in (("a", 10), ("wrong", 11), ("b", 20))}
    devices = {}
    for kind in MODBUS_PORTS:
        registers = {str(at): Register(at, address=at, type="uint16") for at in (10, 20)}
        device = ModbusDevice(registers, device=7)
        devices[kind] = plant.modbus(kind, device, kind, channels=channels)
    node = plant.start()
    for kind, device in devices.items():
        reading = node.reading(kind)
        assert values_in(reading) == {"a": 10, "wrong": None, "b": 20}
        assert "device 7, holding address 11: exception 2" in reading["channels"]["wrong"]["error"]
        device.script([Faults(error=6)] * 3)
        assert (
            "device 7, holding address 20: exception 6" in published(node, kind, 1, "b", "error")[0]
        )
        node.reading(kind, lambda each: values_in(each) == {"a": 10, "wrong": None, "b": 20})
        assert set(published(node, kind, channel="b")) == {20}


def test_a_float_that_is_no_measurement_is_null_with_an_error(plant):
    floats = {"nan": math.nan, "inf": -math.inf, "tiny": 2.4e-41, "good": 12.345}
    registers = {
        name: Register(value, address=2 * at, type="float32")
        for at, (name, value) in enumerate(floats.items())
    }
    plant.modbus("plc", ModbusDevice(registers), unit="mm")
    node = plant.start()
    published(node, "plc", channel="good")
    reading = node.readings("plc")[0]  # parsed strictly
    assert values_in(reading) == {"nan": None, "inf": None, "tiny": None, "good": 12.345}
    errors = [sample.get("error", "") for sample in reading["channels"].values()]
    assert ["nan" in errors[0], "inf" in errors[1], "order" in errors[2]] == [True] * 3


def test_probe_shows_the_order_that_the_daemon_then_reads(plant):
    device = ModbusDevice({"value": Register(-104, address=8, order="CDAB")})
    port = plant.open(PtyPort(device))
    shown = pitchline("probe", port.url, "--address", 8, "--timeout", 5).stdout
    rows = {tuple(row.split()[:2]): row.split()[2:] for row in shown.splitlines()}
    orders = dict(zip(rows["8", "int32"], rows["address", "type"], strict=True))
    assert (len(orders), len(rows["8", "float32"])) == (4, 4)
    plant.tables = shown[shown.index("[instruments") :].replace("ABCD", orders["-104"])
    assert set(published(plant.start(), "gauge")) == {-104}


def test_a_mute_device_is_offline_until_its_first_valid_reply(plant):
    devices = {
        kind: plant.modbus(kind, faulty(counter(5), silent=True), kind, timeout=0.2)
        for kind in MODBUS_PORTS
    }
    devices["text"] = plant.gauge("text", faulty(Gauge("starrett", 5), silent=True), timeout=0.2)
    node = plant.start()
    for name, device in devices.items():
        assert set(published(node, name, 2, key="error")) == {"timeout"}
        statuses = node.mes.all(node.topic(f"instruments/{name}/status"))
        assert {status["online"] for status in statuses} == {False}
        device.faults.silent = False
    for name in devices:
        node.health(name)
        assert set(published(node, name)) == {5}


def test_an_adapter_is_followed_from_absent_through_unplugged_to_another_name(plant):
    polled = plant.gauge("polled", Gauge("opto-rs", 1), quiet=0.1)
    pressed = plant.gauge("pressed", Gauge("digimatic", 1), poll=None)
    devices = {"polled": polled, "pressed": pressed}
    for device in devices.values():
        device.port.unplug()
    node = plant.start()
    for value in (2, 3):
        for name, device in devices.items():
            node.health(name, lambda status: "does not exist" in (status["error"] or ""))
            device.set(value)
        wait_for(lambda: not ptys_held_by(node), "the ports to be closed")
        for device in devices.values():
            device.port.plug()
        wait_for(lambda: pressed.port.open_for > 0.3, "an open port")
        pressed.press()
        for name, device in devices.items():
            node.reading(name, lambda each, value=value: values_in(each) == {"value": value})
            device.port.unplug()


def test_no_half_of_a_frame_is_published(plant):
    loose = Gauge("line", 1, template="{value:+08.3f}\r")
    heard = {
        "strict": plant.gauge("strict", Gauge("opto-rs", 1), poll=None, timeout=0.2),
        "loose": plant.gauge("loose", loose, poll=None, timeout=0.2, pattern=LOOSE),
    }
    asked = Gauge("line", 12.345, template="{value:+08.3f}\r", request="?\r")
    asked.script(itertools.cycle([Faults(split=0.3), Faults()]))
    plant.gauge("asked", asked, timeout=0.2, request="?\r", pattern=LOOSE)
    server = plant.open(closing(Server(greeting=b"45\r+001.000\r")))
    plant.tables += instrument("joined", "line", server.port, unit="mm", pattern=LOOSE, stream=True)
    node = plant.start()
    for name, gauge in heard.items():
        wait_until_open(node, name, gauge.port)
        gauge.send(b"+012.3")
        published(node, name, key="error")
        gauge.send(b"45\r")
        gauge.press()
        assert published(node, name) == [1]
    published(node, "asked", 2, key="error")
    assert set(published(node, "asked", 2)) == {12.345}
    server.send(b"+002.000\r")
    node.reading("joined", lambda reading: values_in(reading) == {"value": 2})
    assert 45 not in published(node, "joined")


def test_endless_junk_gets_a_hint_and_the_next_frame_is_read(plant):
    gauges = {
        "asked": plant.gauge("asked", faulty(Gauge("digimatic", 1), silent=True), timeout=0.2),
        "heard": plant.gauge("heard", Gauge("digimatic", 1), poll=None, timeout=0.2),
    }
    node = plant.start()
    for name, gauge in gauges.items():

        def flood_is_named(name=name, gauge=gauge):
            gauge.send(bytes(range(128, 256)) * 8)
            return "baud rate" in (node.health(name, bool)["error"] or "")

        wait_for(flood_is_named, "a hint while the junk goes on")
        assert "parity" in complaint(node, name, "baud rate")["error"]
        gauge.faults.silent = False
    gauges["heard"].press()
    for name in gauges:
        assert set(published(node, name)) == {1}


def test_a_port_has_one_owner(plant):
    gauge = plant.gauge("mic", Gauge("opto-rs", 1))
    first = plant.start()
    first.health("mic")
    probed = pitchline("probe", gauge.port.url)
    assert (probed.returncode, "in use by another process" in probed.stderr) == (2, True)
    second = plant.start("cell2")
    assert not complaint(second, "mic", "in use by another process")["online"]
    published(first, "mic", len(first.readings("mic")) + 2)
    assert {values_in(each)["value"] for each in first.readings("mic")} == {1}
    first.stop()
    assert set(published(second, "mic")) == {1}


def test_an_impossible_address_or_two_baud_rates_on_a_port_stop_the_start(plant, make_node):
    one, two = counter(1), counter(2, device=2)
    plant.open(PtyPort(one, two))
    plant.modbus("a", one, baud=9600)
    plant.modbus("b", two, baud=19200)
    rates, plant.tables = plant.tables, ""
    plant.modbus("a", one, channels={"x": {"address": 65535, "type": "int32"}})
    for tables, cause in ((rates, "baud 19200 against 9600"), (plant.tables, "beyond 65535")):
        done = pitchline("run", make_node(tables).config)
        assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert one.answers == []
