"""From a capture or an inspection to its result."""

import itertools
import json
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from benchmarks.speed.figures import Findings, Ratio, latencies
from benchmarks.speed.gateways import echo_worker
from benchmarks.speed.modbus import ModbusServer
from benchmarks.speed.mosquitto import Heard, Mosquitto, Publisher, Subscriber
from benchmarks.speed.node import NODE, RESULTS, Daemon, counter, gauge, station, station_topic
from benchmarks.speed.processes import Process, Unmeasurable
from benchmarks.speed.samples import microscope_inspections
from benchmarks.speed.trial import WARM_UP, Options, fresh_broker
from pitchline.simulators import Gauge, PtyPort

_BARE_HOP = "bare hop"
# Long enough for the daemon to store one result before the next trip begins.
_REST = 0.005
# Far below Mosquitto's default queue, and enough to keep a worker busy.
_UNDER_WAY = 100


def latency(options: Options) -> Findings:
    """Last capture to result at the subscriber"""
    with fresh_broker() as broker, ExitStack() as stack:
        subscriber = stack.enter_context(Subscriber(broker, RESULTS))
        routes = _routes(broker, stack, "bare" in options.peers)
        _time_trips(routes, subscriber, WARM_UP)
        trips = _time_trips(routes, subscriber, 2 * options.seconds)
    found = Findings(
        {name: {"trips": len(each), **latencies(each)} for name, each in trips.items()}
    )
    found.ratios = [
        Ratio(f"{name}: p99 / bare hop's", found.quotient("p99 ms", name, _BARE_HOP), at_most=3)
        for name in trips
        if name != _BARE_HOP
    ]
    found.notes = [
        "button: the gauge's bytes, a synced commit, then broker, worker, broker.",
        "command: broker, a fresh Modbus poll, a synced commit, then broker, worker, broker.",
        "inspection and bare hop: the same payload through broker, worker, broker; no disk.",
    ]
    return found


def _routes(broker: Mosquitto, stack: ExitStack, bare: bool) -> dict[str, Callable[[], float]]:
    """Ways to cause one result. Each returns the moment at which it began."""
    server = stack.enter_context(ModbusServer(broker.folder))
    port = stack.enter_context(PtyPort(mic := Gauge("digimatic", 14.601)))
    tables = [
        gauge(port.url),
        counter(1, f"tcp://127.0.0.1:{server.ports[0]}", 1),
        station("button", "mic"),
        station("command", "d1.x"),
    ]
    daemon = stack.enter_context(Daemon(broker, "".join(tables)))
    daemon.await_connection()
    daemon.wait_until(lambda: port.open_for > 0.5, "open the gauge's port")

    def press() -> float:
        began = time.monotonic()
        mic.press()
        return began

    def publishing(topic: str, message: dict[str, Any]) -> Callable[[], float]:
        publisher = stack.enter_context(Publisher(broker, topic))
        payloads = _with_ids([message])

        def publish() -> float:
            payload, began = next(payloads), time.monotonic()
            publisher.publish([payload])
            return began

        return publish

    inspection = {
        "plan": {"method": "direct", "thread": "M16-6g"},
        "values": {"pitch_diameter": [14.601]},
    }
    routes = {
        "button": press,
        "command": publishing(station_topic("command", "command"), {"action": "capture"}),
        "inspection": publishing(station_topic("other", "inspection"), inspection),
    }
    if bare:
        _await_echo(stack.enter_context(echo_worker(broker, "bare")))
        routes[_BARE_HOP] = publishing(station_topic("other", "inspection", "bare"), inspection)
    return routes


def _time_trips(
    routes: dict[str, Callable[[], float]], subscriber: Subscriber, seconds: float
) -> dict[str, list[float]]:
    """One trip at a time and the routes in turn, so the machine's noise falls on all alike."""
    trips: dict[str, list[float]] = {name: [] for name in routes}
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for name, begin in routes.items():
            time.sleep(_REST)
            began = begin()
            results = _judged(subscriber.take(), name)
            if len(results) > 1 or results[0].time < began:
                raise Unmeasurable(f"{name}: a result came that was not asked for")
            trips[name].append(results[0].time - began)
    return trips


def worker(options: Options) -> Findings:
    """The worker on microscope inspections"""
    found = Findings()
    with fresh_broker() as broker, Daemon(broker, "") as daemon:
        daemon.await_connection()
        found.figures["pitchline"] = _keep_busy(daemon, broker, options.seconds)
    if "bare" in options.peers:
        with fresh_broker() as broker, echo_worker(broker, NODE) as echo:
            _await_echo(echo)
            found.figures["bare"] = _keep_busy(echo, broker, options.seconds)
    rate = found.quotient("results/s", "pitchline", "bare")
    found.ratios = [Ratio("rate / bare echo worker's", rate, at_least=0.5)]
    return found


def _keep_busy(subject: Process, broker: Mosquitto, seconds: float) -> dict[str, float]:
    """A closed loop: each result lets one more inspection go."""
    payloads = _with_ids(microscope_inspections())
    with (
        Subscriber(broker, RESULTS) as subscriber,
        Publisher(broker, station_topic("other", "inspection")) as publisher,
    ):

        def feed(duration: float) -> float:
            start, distinct = time.monotonic(), set()
            while (elapsed := time.monotonic() - start) < duration:
                time.sleep(0.001)  # to wake for each result would cost as much as an echo
                results = _judged(subscriber.take(), subject.name)
                publisher.publish(itertools.islice(payloads, len(results)))
                distinct |= {hash(result.payload) for result in results}
            return len(distinct) / elapsed

        publisher.publish(itertools.islice(payloads, _UNDER_WAY))
        feed(WARM_UP)
        cpu = subject.cpu_seconds()
        rate = feed(seconds)
        cpu_share = (subject.cpu_seconds() - cpu) / seconds
    return {"results/s": rate, "CPU s/1,000": 1000 * cpu_share / rate, "CPU %": 100 * cpu_share}


def _with_ids(messages: list[dict[str, Any]]) -> Iterator[bytes]:
    """The messages round and round, each time under a new id."""
    tails = itertools.cycle(json.dumps(message).encode()[1:] for message in messages)
    return (b'{"id": "m%d", %s' % numbered for numbered in enumerate(tails))


def _judged(results: list[Heard], name: str) -> list[Heard]:
    """An `invalid` result skips the work, and must not count as speed."""
    if not results:
        raise Unmeasurable(f"{name}: no result came")
    for result in results:
        if b'"invalid"' in result.payload:
            raise Unmeasurable(f"{name}: not judged: {json.loads(result.payload)['reason']}")
    return results


def _await_echo(echo: Process) -> None:
    echo.wait_until(lambda: "ready" in echo.log(), "subscribe")
