import os
import threading
import time
from pathlib import Path

import pytest

from pitchline.simulators import Faults, Gauge, PtyPort, Sensor, SocketPort
from rig import wait_for
from rig.raw_client import open_url, wire_to

ASK = b"?\r"
FIRST, SECOND = b"+001.000\r", b"+002.000\r"


@pytest.fixture
def gauge():
    """Reads 1, 2, 3…"""
    return Gauge("opto-rs", Sensor(1, drift=1))


@pytest.fixture(params=[PtyPort, SocketPort])
def port(request, gauge):
    with request.param(gauge) as port:
        yield port


@pytest.fixture
def wire(port):
    with wire_to(port) as wire:
        yield wire


def test_an_answer_tells_when_it_was_sent(gauge, port, wire):
    gauge.script([Faults(delay=0.02, split=0.03), Faults(delay=3600)])
    wait_for(lambda: port.open_for)
    gauge.press()
    gauge.press()
    first, second = gauge.answers
    wait_for(lambda: (first.sent or 0) >= first.time + 0.05, "the time of the last piece")
    assert second.sent is None


@pytest.mark.parametrize(
    ("faults", "heard"),
    [
        (Faults(noise=b"\xff\0"), b"\xff\0" + FIRST + SECOND),
        (Faults(truncate=3), b"+001.0" + SECOND),
        (Faults(echo=True), ASK + FIRST + SECOND),
        (Faults(error=True), b"ERR0\r" + SECOND),
        (Faults(silent=True), FIRST),
        (Faults(delay=0.05), FIRST + SECOND),
    ],
)
def test_a_scripted_fault_spoils_one_reply(gauge, wire, faults, heard):
    gauge.script([faults])
    wire.exchange(ASK + ASK, heard)


def test_a_late_reply_holds_the_value_of_when_it_was_asked(gauge, wire):
    gauge.faults.delay = 0.1
    began = time.monotonic()
    wire.write(ASK)
    wait_for(lambda: gauge.answers)
    gauge.set(7)
    wire.expect(FIRST)
    assert time.monotonic() - began >= 0.1


def test_a_split_frame_pauses_in_the_middle(gauge, wire):
    gauge.faults.split = 600
    wire.exchange(ASK, FIRST[:4])
    gauge.script([Faults(echo=True, silent=True)])
    wire.exchange(ASK, ASK)


def test_a_split_frame_comes_whole_in_the_end(gauge, wire):
    gauge.faults.split = 0.05
    wire.exchange(ASK, FIRST)


def test_faults_spoil_presses_too(gauge, wire):
    gauge.faults = Faults(noise=b"#", truncate=1)
    gauge.press()
    wire.expect(b"#+001.000")


@pytest.mark.parametrize(("fault", "answered"), [("deaf_after_reply", 1), ("deaf_after_open", 0)])
def test_a_deaf_gauge_misses_requests(gauge, wire, fault, answered):
    gauge.faults = Faults(echo=True, **{fault: 600})
    for turn in range(3):
        wire.exchange(ASK, ASK + FIRST * (turn < answered))
    assert len(gauge.answers) == answered


@pytest.mark.parametrize("fault", ["deaf_after_reply", "deaf_after_open"])
def test_deafness_wears_off(gauge, wire, fault):
    gauge.faults = Faults(**{fault: 0.05})
    wait_for(lambda: wire.write(ASK) or len(gauge.answers) >= 2)
    wire.expect(FIRST + SECOND)


def test_unplugging_cuts_the_reader_off_until_plugged_again(port, wire):
    port.unplug()
    with pytest.raises(EOFError):
        wire.read(1)
    with pytest.raises((FileNotFoundError, ConnectionRefusedError)):
        open_url(port.url)
    port.plug()
    with wire_to(port) as again:
        again.exchange(ASK, FIRST)


def test_a_pty_comes_back_under_another_name(gauge, tmp_path):
    with PtyPort(gauge, link=tmp_path / "gauge") as port:
        before = Path(port.url).readlink()
        port.unplug()
        port.plug()
        assert (tmp_path / "gauge").readlink() != before


def test_a_port_can_be_opened_again(port):
    for frame in FIRST, SECOND:
        with wire_to(port) as wire:
            wire.exchange(ASK, frame)
        wait_for(lambda: not port.open_for)


def test_a_link_never_replaces_a_file(gauge, tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError):
        PtyPort(gauge, link=tmp_path / "notes").open()
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("kind", [PtyPort, SocketPort])
def test_closing_leaves_nothing_behind(gauge, kind):
    def held():
        return set(os.listdir("/proc/self/fd")), set(threading.enumerate())  # noqa: PTH208

    descriptors, threads = held()
    with kind(gauge) as port, wire_to(port) as wire:
        wire.exchange(ASK, FIRST)
    assert held()[0] <= descriptors
    assert held()[1] <= threads
    assert not Path(port.url).parent.exists()
