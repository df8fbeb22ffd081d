import json
from decimal import Decimal

import pytest

from pitchline.simulators import PROTOCOLS, Gauge, PtyPort, Scanner, Sensor, SocketPort
from rig import VECTORS
from rig.raw_client import wire_to

FRAMES = [json.loads(line) for line in (VECTORS / "frames.jsonl").read_text().splitlines()]


def raw(frame):
    text = frame["bytes"]
    return bytes.fromhex(text) if frame["encoding"] == "hex" else text.encode("latin-1")


def samples(kind):
    return [f for f in FRAMES if f["kind"] == kind and f["protocol"] not in ("modbus", "line")]


def pressed(gauge, channel=None):
    with PtyPort(gauge):
        gauge.press(channel)
    return gauge.answers[-1].frame


def sensor_showing(reading):
    if reading["value"] is None:
        return Sensor(broken=True)
    shown, unit = Decimal(reading["value"]), reading.get("unit") or "mm"
    if unit == "count":
        return Sensor(float(shown), resolution=1)
    size = {"inch": Decimal("25.4"), "um": Decimal("0.001")}.get(unit, 1)
    return Sensor(float(shown * size), unit=unit, resolution=10.0 ** shown.as_tuple().exponent)


def gauge_showing(frame):
    protocol, readings = frame["protocol"], frame.get("readings", [frame])
    if "channel" not in readings[0]:
        return Gauge(protocol, sensor_showing(frame))
    rename = {"touchdro": str.lower, "acu-rite": {"Y": "2"}.get}.get(protocol, str)
    return Gauge(protocol, {rename(each["channel"]): sensor_showing(each) for each in readings})


# A dialect writes one of the layouts that its protocol allows. These samples are in another.
OTHER_LAYOUTS = {
    "4 MW +00001.55 mm\r\n": "4 MW+00001.55 mm\r\n",
    "1 MW +001.378 mm    \r\n": "1 MW+0001.378 mm\r\n",
    "1 MW +00005.194 mm\r\n": "1 MW+0005.194 mm\r\n",
    " 0.48605\r": "+0.48605\r",
    "+012.345>\r": "+012.345\r",
    "1 +012.34 mm;2 ERR6;3 -000.05 mm =\r": "1 +012.34 mm;2 ERR6;3 -000.05 mm\r",
    "2 +001.50 um = <\r": "2 +001.50 um\r",
    "1 0.000 mm;2 ERR6;3 ERR6\r": "1 +000.000 mm;2 ERR6;3 ERR6\r",
    "-      5.23  =A\r\n": "-      5.23    \r\n",
    "+    12.345    \r\n\n": "+    12.345    \r\n",
    "X100;Y-234;Z0;W5;": "x100;y-234;z0;w5;",
}


@pytest.mark.parametrize("frame", samples("reading"), ids=lambda f: f"{f['protocol']} {raw(f)}")
def test_a_dialect_writes_the_sample_frame(frame):
    other = OTHER_LAYOUTS.get(frame["bytes"])
    assert pressed(gauge_showing(frame)) == (other.encode() if other else raw(frame))


def test_every_protocol_has_a_sample():
    assert {frame["protocol"] for frame in samples("reading")} == set(PROTOCOLS) - {"line"}


REQUESTS = [(f["protocol"], raw(f)) for f in samples("request")]
REQUESTS += [("mitutoyo-mw", b"1"), ("starrett", b"R\r"), ("heidenhain-axes", b"\x02")]


@pytest.mark.parametrize(("protocol", "asking"), REQUESTS)
@pytest.mark.parametrize("kind", [PtyPort, SocketPort])
def test_a_request_gets_the_frame_that_the_button_sends(protocol, asking, kind):
    frame = pressed(Gauge(protocol, 12.345))
    gauge = Gauge(protocol, 12.345)
    with kind(gauge) as port, wire_to(port) as wire:
        wire.exchange(b"\xfe\xff" + asking, frame)
        for byte in asking:
            wire.write(bytes([byte]))
        wire.expect(frame)
    assert [(each.request, *each.held.values()) for each in gauge.answers] == [(asking, 12.345)] * 2


@pytest.mark.parametrize(
    ("protocol", "frame"),
    [
        ("digimatic", b"911\r"),
        ("opto-rs", b"ERR0\r"),
        ("acu-rite", b"X = Error mm\r"),
        ("keyence", b"M0,+EE.EEE\r\n"),
    ],
)
def test_errors_are_the_sample_errors(protocol, frame):
    assert frame in [raw(each) for each in samples("error") if each["protocol"] == protocol]
    assert pressed(Gauge(protocol, Sensor(1.5, broken=True))) == frame


@pytest.mark.parametrize("protocol", sorted(set(PROTOCOLS) - {"line"}))
def test_an_error_frame_holds_nothing_of_the_value(protocol):
    frames = set()
    for sensor in Sensor(1.5, broken=True), Sensor(-7.25, broken=True), Sensor(float("nan")):
        gauge = Gauge(protocol, sensor)
        frames.add(pressed(gauge))
        assert gauge.answers[-1].held == {}
    assert len(frames) == 1
    assert frames != {pressed(Gauge(protocol, 0.0))}


def test_a_value_too_wide_for_the_display_is_an_error():
    assert pressed(Gauge("digimatic", 123456.789)) == b"911\r"


def test_a_multiplexer_answers_for_the_channel_asked():
    mux = Gauge("digimatic", {"1": 0.123, "3": 12.345})
    with PtyPort(mux) as port, wire_to(port) as wire:
        wire.exchange(b"3\r1\r2\r", b"03A+0012.345\r01A+0000.123\r921\r")


def test_gauges_on_one_line_answer_to_their_own_ids():
    gauges = Gauge("mitutoyo-ga", {"01": 1.0}), Gauge("mitutoyo-ga", {"02": 2.0})
    with PtyPort(*gauges) as port, wire_to(port) as wire:
        wire.exchange(b"GA03\r\nGA02\r\n", b"GN02,+00002.000\r\n")


def test_a_readout_sends_all_its_axes_in_order():
    readout = Gauge("heidenhain-axes", {"Y": -0.25, "X": 41.29})
    assert pressed(readout) == b"X=+41.290 R\r\nY=-0.250 R\r\n"


def test_a_stream_follows_the_value():
    scales = Gauge("touchdro", {"x": Sensor(0.001, drift=0.001)}, stream=0.002)
    with PtyPort(scales) as port, wire_to(port) as wire:
        wire.expect(b"x1;x2;x3;")


def test_withdrawing_sends_the_sample_status():
    receiver = Gauge("u-wave", {"00": 1.0, "01": 2.0})
    with PtyPort(receiver) as port, wire_to(port) as wire:
        receiver.withdraw("01")
        wire.expect(b"ST10001000009233899\r")


@pytest.mark.parametrize(
    ("template", "sensor", "frame"),
    [
        (
            "V{channel}: {unit}       {value:+013.6f}\r\n",
            Sensor(-1.25),
            b"V2: mm       -00001.250000\r\n",
        ),
        ("{sign}\0{counts:06}\r\x12", Sensor(-0.8), b"-\x00000800\r\x12"),
        ("{sign}{comma}\r", Sensor(-1.25), b"-1,250\r"),
        ("{dms}\r", Sensor(45 + 1 / 3600, unit="dms", resolution=0), b"45.00.01\r"),
    ],
)
def test_a_line_device_fills_its_template(template, sensor, frame):
    gauge = Gauge("line", {"1": 0.0, "2": sensor}, template=template, request="R{channel}?")
    with PtyPort(gauge) as port, wire_to(port) as wire:
        wire.exchange(b"R2?", frame)


def test_a_scanner_sends_its_code():
    scanner = Scanner("\r\n")
    with PtyPort(scanner) as port, wire_to(port) as wire:
        scanner.scan("SN-007")
        wire.expect(b"SN-007\r\n")


def test_noise_is_seeded_and_rounded_to_the_resolution():
    def readings(seed):
        sensor = Sensor(10, resolution=0.005, noise=0.01, seed=seed)
        return [sensor.read() for _ in range(2000)]

    first = readings(1)
    assert first == readings(1) != readings(2)
    assert all(reading % Decimal("0.005") == 0 for reading in first)
    scatter = (sum((reading - 10) ** 2 for reading in first) / len(first)).sqrt()
    assert float(scatter) == pytest.approx(0.01, rel=0.06)


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda: Gauge("digimatik"), "use one of digimatic"),
        (lambda: Gauge("digimatic", {"X": 1.0}), "use '1', '2'"),
        (lambda: Gauge("opto-rs", Sensor(unit="deg")), "use mm, inch"),
        (lambda: Gauge("line"), "needs a template"),
        (lambda: Gauge("line", template="{valeu}"), "its fields are"),
        (lambda: Gauge("digimatic", {"1": 0, "2": 0}).set(1.0), "name one of 1, 2"),
        (lambda: Gauge("digimatic").withdraw(), "only u-wave"),
        (lambda: PtyPort(Gauge("digimatic"), Gauge("opto-rs")), "one protocol"),
    ],
)
def test_a_mistake_names_its_remedy(mistake, remedy):
    with pytest.raises(ValueError, match=remedy):
        mistake()
