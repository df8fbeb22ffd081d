import pytest

from pitchline.simulators import Console, Faults, Gauge, PtyPort, Scanner
from rig.raw_client import open_url, wire_to


@pytest.fixture
def mux():
    with PtyPort(Gauge("digimatic", {"1": 0.0, "2": 0.0})) as port:
        yield port.devices[0]


@pytest.fixture
def console(mux):
    return Console({"mux": mux}, {"mux.bore": "2"})


def obey(console, *lines):
    assert [console.obey(line) for line in lines] == [{"ok": True}] * len(lines)


def test_setting_and_pressing(console, mux):
    with wire_to(mux.port) as wire:
        obey(console, "set mux.bore 14,6", "once mux truncate=4", *["press mux.bore"] * 2)
        wire.expect(b"02A+0014." + b"02A+0014.600\r")
    assert console.obey("held mux") == {"ok": True, "held": {"2": 14.6}}


def test_faults_add_up_until_cleared(console, mux):
    obey(console, "fault mux silent echo delay=0.3", "fault mux silent=off noise=FF00 error=6")
    assert mux.faults == Faults(echo=True, delay=0.3, noise=b"\xff\0", error=6)
    obey(console, "clear mux")
    assert mux.faults == Faults()


def test_unplugging(console, mux):
    obey(console, "unplug mux")
    with pytest.raises(FileNotFoundError):
        open_url(mux.port.url)
    obey(console, "plug mux")
    with wire_to(mux.port) as wire:
        wire.exchange(b"1\r", b"01A+0000.000\r")


def test_scanning():
    scanner = Scanner()
    with PtyPort(scanner) as port, wire_to(port) as wire:
        obey(Console({"scanner": scanner}), "scan scanner 'LOT 7'")
        wire.expect(b"LOT 7\r")


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("help", "the commands are"),
        ("set mic 1", "use one of mux"),
        ("set mux.1", "set NAME[.CHANNEL] VALUE"),
        ("set mux 1", "name one of 1, 2"),
        ("set mux.1 wide", "not a number"),
        ("scan mux SN-1", "only a scanner"),
        ("fault mux slow", "use one of silent"),
        ("fault mux echo delay", "delay=0.3"),
        ("fault mux delay=nan", "delay=0.3"),
        ("fault mux truncate=-1", "truncate=2"),
        ("fault mux noise=xyz", "bytes in hex"),
        ("fault mux noise", "bytes in hex"),
        ("fault mux silent=maybe", "silent=off"),
        ("set 'mux", "quotation"),
    ],
)
def test_a_wrong_command_gets_a_remedy_and_changes_nothing(console, mux, line, remedy):
    reply = console.obey(line)
    assert not reply["ok"]
    assert remedy in reply["error"]
    assert mux.faults == Faults()
