"""What the probe concludes where its first guess is not enough."""

import tomllib

import pytest

from pitchline.adapters.probe import Search, probe
from rig.wire import modbus


def found(port, **options):
    said = []
    assert probe(Search(port, listen=0, **options), said.append), said
    return tomllib.loads(said[-1])["instruments"]["gauge"]


@pytest.mark.parametrize(
    ("place", "registers", "value"),
    [
        ((3, 0), "0001e240", 123456),
        ((3, 0), "01001239", -4665),
        ((3, 0), "ca90ffff", -13680),
        ((4, 1003), "e2400001", 123456),
        ((4, 2), "c145851f", -12.345),
        ((4, 2), "0001e240", 123456),
    ],
)
def test_a_known_devices_type_and_order_are_proposed(wire, watch, place, registers, value):
    end = wire(modbus(lambda *asked: bytes.fromhex(registers) if asked[1:3] == place else 2))
    table = found(end.port, protocol="modbus", timeout=5)
    assert watch(g=table).values()[0] == value


def test_a_tcp_device_that_answers_only_to_255(wire):
    end = wire(modbus(lambda device, *_: bytes(4) if device == 255 else 10, tcp=True), "tcp")
    assert found(end.port, timeout=5)["device"] == 255


def test_a_named_protocol_is_asked_past_a_silent_first_channel(wire):
    def script(end, request):
        if request != b"1\r":
            end.send(b"07A+0000.007\r" if request == b"7\r" else b"9%c1\r" % request[0])

    table = found(wire(script).port, protocol="digimatic", timeout=1)
    assert table["channels"] == {"value": {"address": "7"}}


def test_a_pty_suggests_no_line_settings(wire):
    table = found(wire(lambda end, _: end.send(b"DT10000+00000011.88M\r")).port, timeout=5)
    assert (table["protocol"], "baud" in table) == ("u-wave", False)
