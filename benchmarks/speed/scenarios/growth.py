"""Ten times the backlog, and ten times the history."""

import re
import subprocess
import time
from functools import partial

from benchmarks.speed.figures import Findings, Ratio
from benchmarks.speed.mosquitto import Mosquitto, Publisher, Subscriber
from benchmarks.speed.node import (
    PITCHLINE,
    READINGS,
    RESULTS,
    UNPACED,
    Daemon,
    configure,
    station,
    station_topic,
)
from benchmarks.speed.processes import Unmeasurable
from benchmarks.speed.samples import STATION, store_parts, store_readings
from benchmarks.speed.scenarios.resources import FLAT
from benchmarks.speed.trial import Options, fresh_broker

_TABLES = UNPACED + station(STATION, "manual")
_SEQ = re.compile(rb'"seq": ?(\d+)')
_LONGEST = 90.0
_STARTS = 3
# Starts of one and the same daemon differ by about this much.
_SAME_START = 1.2


def backlog(_: Options) -> Findings:
    """Ten times the backlog: from launch until all of it is delivered"""
    found = Findings()
    for kind, topic, fewer, store in (
        ("readings", READINGS, 10_000, store_readings),
        ("inspections", RESULTS, 500, partial(store_parts, pending=True)),
    ):
        small, large = (f"{count:,} {kind}" for count in (fewer, 10 * fewer))
        for name, count in (small, fewer), (large, 10 * fewer):
            with fresh_broker() as broker, Subscriber(broker, topic) as subscriber:
                store(broker.folder, count)
                with Daemon(broker, _TABLES) as daemon:
                    first, last = _await_all(count, subscriber, daemon)
                    found.figures[name] = {
                        "seconds": last - daemon.launched,
                        "per second, once flowing": count / (last - first),
                        "peak RSS MB": daemon.megabytes("VmHWM"),
                    }
        found.ratios += [
            Ratio(f"{kind}: time", found.quotient("seconds", large, small), at_most=10),
            Ratio(f"{kind}: peak RSS", found.quotient("peak RSS MB", large, small), at_most=FLAT),
        ]
    return found


def history(_: Options) -> Findings:
    """Ten times the history of microscope results"""
    found = Findings()
    for count in 0, 2_000, 20_000:
        with fresh_broker() as broker:
            store_parts(broker.folder, count, pending=False)
            figures = {"start-up s": min(_start_up(broker) for _ in range(_STARTS))}
            if count:
                figures |= {"export s": _export(broker, count), "replay s": _replay(broker, count)}
        found.figures[f"{count:,} results"] = figures
    none, small, large = found.figures
    found.ratios = [
        Ratio(f"{name}: {large} / {other}", found.quotient(f"{name} s", large, other), None, most)
        for name, other, most in (
            ("start-up", none, _SAME_START),
            ("start-up", small, _SAME_START),
            ("export", small, 10),
            ("replay", small, 10),
        )
    ]
    return found


def _start_up(broker: Mosquitto) -> float:
    with Daemon(broker, _TABLES) as daemon:
        daemon.await_connection()
        return time.monotonic() - daemon.launched


def _export(broker: Mosquitto, count: int) -> float:
    command = [*PITCHLINE, "export", str(configure(broker, _TABLES)), "--format", "jsonl"]
    began = time.monotonic()
    try:
        done = subprocess.run(command, capture_output=True, timeout=_LONGEST)
    except subprocess.TimeoutExpired as error:
        raise Unmeasurable(str(error)) from None
    seconds = time.monotonic() - began
    if (lines := done.stdout.count(b"\n")) != count:
        raise Unmeasurable(f"the export gave {lines} of {count} results: {done.stderr.decode()}")
    return seconds


def _replay(broker: Mosquitto, count: int) -> float:
    with (
        Subscriber(broker, RESULTS) as subscriber,
        Publisher(broker, station_topic(STATION, "command")) as publisher,
        Daemon(broker, _TABLES) as daemon,
    ):
        daemon.await_connection()
        publisher.publish([b'{"id": "all", "action": "replay", "from_seq": 1}'])
        return _await_all(count, subscriber, daemon)[1] - daemon.launched


def _await_all(count: int, subscriber: Subscriber, daemon: Daemon) -> tuple[float, float]:
    """When the first and the last of this many distinct `seq` were heard."""
    heard: dict[bytes, float] = {}
    while len(heard) < count:
        daemon.check()
        if time.monotonic() > daemon.launched + _LONGEST:
            raise daemon.fault(f"delivered {len(heard)} of {count} in {_LONGEST:g} s")
        for moment, payload in subscriber.record(0.05):
            if seq := _SEQ.search(payload):
                heard.setdefault(seq[1], moment)
    return min(heard.values()), max(heard.values())
