"""Buttons, streams and scanners on real ports."""

import time

import pytest

from pitchline.adapters import Health, Reading, Sample, Scan, Withdrawal
from rig import wait_for

LOOSE = {"protocol": "line", "pattern": r"(?P<value>[-+\d.]+)"}


@pytest.fixture
def listen(wire, watch):
    def start(protocol="opto-rs", kind="pty", **keys):
        end = wire(kind=kind)
        unit = {} if protocol == "barcode" else {"unit": "mm"}
        seen = watch(g={"protocol": protocol, "port": end.port} | unit | keys)
        seen.opened()
        if kind != "pty":
            wait_for(lambda: end.connections)
        return end, seen

    return start


def values_of(reading):
    return {name: sample.value for name, sample in reading.channels.items()}


@pytest.mark.parametrize("kind", ["pty", "socket", "rfc2217"])
def test_a_press_right_after_opening_in_two_chunks_is_one_frame(listen, kind):
    end, seen = listen(kind=kind)
    end.send(b"+012.")
    time.sleep(0.005)
    end.send(b"345\r")
    (reading,) = seen.readings()
    assert (reading.channels, reading.pressed) == ({"value": Sample(12.345, "mm")}, True)
    assert seen.events[-2] == Health("g", True)


@pytest.mark.parametrize(
    ("keys", "head", "tail"),
    [({}, b"+012.3", b"45\r"), ({}, b"-", b" 12.345\r"), (LOOSE, b"+012.3", b"45\r")],
)
def test_neither_half_of_a_broken_frame_is_a_value(listen, keys, head, tail):
    end, seen = listen(timeout=0.1, **keys)
    end.send(head)
    assert seen.readings()[0].channels == {"value": Sample(None, "mm", "bad frame")}
    end.send(tail + b"+001.000\r")
    assert seen.values() == [1.0]


@pytest.mark.parametrize("keys", [{"protocol": "opto-rs"}, LOOSE])
def test_a_port_that_opens_in_mid_frame(wire, watch, keys):
    end = wire(kind="socket", greeting=b" 2.45\r+001.000\r")
    assert watch(g={"port": end.port, "unit": "mm", "stream": True} | keys).values() == [1.0]


def test_junk_gives_a_hint_and_the_next_press_is_read(listen):
    end, seen = listen("digimatic", timeout=0.1)
    end.send(bytes(range(128, 256)) * 20)
    seen.health("baud rate")
    end.send(b"\xff\xfe01A+0012.345\r")
    assert seen.values() == [12.345]
    assert [reading.pressed for reading in seen.of(Reading)][-2:] == [False, True]


def test_a_lone_channel_keeps_to_one_gauge(listen):
    end, seen = listen("digimatic")
    end.send(b"03A+0000.003\r02A+0000.002\r03A+0000.033\r")
    assert seen.values(2) == [0.003, 0.033]
    assert any("channel 2" in (health.error or "") for health in seen.of(Health))


def test_instruments_share_a_wireless_receiver(wire, watch):
    end = wire()
    seen = watch(
        **{
            name: {"protocol": "u-wave", "port": end.port, "channels": {"d": {"address": address}}}
            for name, address in [("a", "00"), ("b", 1)]
        }
    )
    seen.health("nothing has been heard", instrument="b")
    end.send(b"DT10000+00000011.88M\rTI1120000009241511\rDT10005+00000.46875I\r")
    end.send(b"DT10001+00000.46875I\rST10001000009233899\rST10001000009233800\r")
    seen.health("low battery", online=True, instrument="b")
    assert [(r.instrument, values_of(r)) for r in seen.of(Reading)] == [
        ("a", {"d": 11.88}),
        ("b", {"d": 11.90625}),
    ]
    assert seen.of(Withdrawal) == [Withdrawal("b", "d")]


def test_a_frame_without_a_unit_needs_the_configured_one(listen):
    end, seen = listen("u-wave", unit=None)
    end.send(b"DT10000+00000011.880\r")
    assert "unit" in seen.readings()[0].channels["value"].error


def test_the_axes_of_one_press_are_one_reading(listen):
    end, seen = listen("heidenhain-axes", channels={"x": {}, "y": {}})
    end.send(b"X=+1.0 R\r\nY=+2.0 R\r\nZ=+3.0 R\r\nX=+4.0 R\r\n")
    assert [values_of(r) for r in seen.readings(2)] == [{"x": 1, "y": 2}, {"x": 4}]


def test_a_stream_tells_frames_begun_before_a_hurry_from_those_after(listen):
    end, seen = listen("touchdro", scale=0.005, timeout=30)
    end.send(b"x100;x20")
    seen.values()
    trigger = time.monotonic()
    seen.readers[0].hurry("g")
    end.send(b"0;")
    assert seen.values(2) == [0.5, 1.0]
    assert seen.readings()[1].requested < trigger
    wait_for(lambda: end.send(b"x300;") or seen.readings()[-1].requested > trigger)
    assert not any(reading.pressed for reading in seen.readings())


def test_a_stream_that_dries_up_goes_offline_and_answers_a_hurry(listen):
    end, seen = listen("digimatic-raw", timeout=0.1)
    end.send(b"FFFF801234530\r\n")
    assert seen.values() == [-12.345]
    seen.health("silent")
    trigger = time.monotonic()
    seen.readers[0].hurry("g")
    last = seen.readings(2)[1]
    assert (last.requested > trigger, last.channels["value"].error) == (True, "timeout")


def test_a_scanner(listen):
    end, seen = listen("barcode")
    end.send("\r\nSN-1001\r\n\xff\0\rПартия 7\r".encode())
    wait_for(lambda: len(seen.of(Scan)) == 2)
    assert seen.of(Scan) == [Scan("g", "SN-1001"), Scan("g", "Партия 7")]
    assert seen.of(Reading) == []


def test_a_stream_joined_between_two_axes_pairs_those_of_one_round(listen):
    end, seen = listen("touchdro", scale=1, channels={"y": {}, "x": {}})
    end.send(b"y1;x2;y2;x\xff;y3;x4;y4;")
    seen.values(4, channel="y")
    pairs = [values_of(r) for r in seen.readings() if r.channels["y"].value]
    assert pairs == [{"y": 1}, {"x": 2, "y": 2}, {"y": 3}, {"x": 4, "y": 4}]


def test_a_withdrawal_before_any_press_reaches_a_lone_channel(listen):
    end, seen = listen("u-wave")
    end.send(b"ST1000100009233899\r")
    assert wait_for(lambda: seen.of(Withdrawal)) == [Withdrawal("g", "value")]


def test_junk_before_a_silence_does_not_use_up_the_time_of_a_frame(listen):
    end, seen = listen("digimatic", timeout=2)
    for piece, pause in [(b"\xff", 1.2), (b"01A+0012", 1.0), (b".345\r", 0)]:
        end.send(piece)
        time.sleep(pause)
    assert values_of(seen.readings()[0]) == {"value": 12.345}
