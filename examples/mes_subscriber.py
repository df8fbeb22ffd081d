"""An MES subscriber that gets each result once, whatever was down in between. It needs only paho.

    python mes_subscriber.py results.jsonl --host 127.0.0.1 --port 1883

It appends each new result to the file, and reads the file at start to know what it already has.
A station may send a result twice, so repeats are dropped by `id`. A broker may lose one, so each
station's `seq` is followed and `replay` is asked for what is missing.

In your own code, `Subscriber(store).run(host, port)` calls `store` with each new result. Results
may come out of order, and one with `"replayed": true` is late: a sorting gate must not act on it.
"""

import argparse
import json
import logging
import os
import signal
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

Result = dict[str, Any]

log = logging.getLogger("mes_subscriber")
_RECONNECT = 1.0
_LONGEST_WAIT = 30.0


@dataclass
class Gap:
    """Missing results, both ends included."""

    first: int
    last: int
    since: float
    asked: int = 0


@dataclass
class Series:
    """What is missing of one station's results in one epoch."""

    highest: int = 0
    gaps: list[Gap] = field(default_factory=list)

    def expect(self, seq: int, now: float) -> None:
        """The station has finished this many parts."""
        if seq > self.highest:
            self.gaps.append(Gap(self.highest + 1, seq, now))
            self.highest = seq

    def receive(self, seq: int, now: float) -> None:
        self.expect(seq, now)
        for index, gap in enumerate(self.gaps):
            if gap.first <= seq <= gap.last:
                # What is left waits afresh, so a replay that is under way is not asked for again.
                rest = [Gap(gap.first, seq - 1, now), Gap(seq + 1, gap.last, now)]
                self.gaps[index : index + 1] = [each for each in rest if each.first <= each.last]
                return

    def overdue(self, now: float, patience: float) -> Iterator[Gap]:
        """The gaps to ask for now. One that stays open is asked for ever less often."""
        for gap in self.gaps:
            if now - gap.since >= min(patience * (1 + gap.asked), _LONGEST_WAIT):
                gap.since, gap.asked = now, gap.asked + 1
                yield gap


class Subscriber:
    """Calls `store` once for each result. Set a login or TLS on `client` before `run`.

    `patience` is how many seconds a result may be late before it is asked for. Every `id` stays
    in memory; with a database, a unique key does that job.
    """

    def __init__(
        self, store: Callable[[Result], None], prefix: str = "pitchline", patience: float = 2.0
    ) -> None:
        self.client = paho.Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = self._on_connect
        self.client.on_message = self._on_message
        self._store = store
        self._prefix = prefix
        self._patience = patience
        self._ids: set[str] = set()
        self._series: defaultdict[tuple[str, str], Series] = defaultdict(Series)
        self._epochs: dict[str, str] = {}

    def remember(self, result: Result) -> None:
        """Count a result as stored. Before `run`, call it for those of earlier runs."""
        self._ids.add(_identity(result))
        # A result of another system's inspection has no place in a series.
        if isinstance(result.get("epoch"), str) and isinstance(result.get("seq"), int):
            station = f"{self._prefix}/{result.get('node')}/stations/{result.get('station')}"
            self._series[station, result["epoch"]].receive(result["seq"], time.monotonic())

    def run(
        self, host: str = "127.0.0.1", port: int = 1883, stop: threading.Event | None = None
    ) -> None:
        """Listen until `stop` is set. All runs on this thread, so an error in `store` ends it."""
        stop = stop or threading.Event()
        while not stop.is_set():
            try:
                self.client.connect(host, port, keepalive=15)
            except OSError as error:
                log.warning("cannot reach the broker at %s:%s: %s", host, port, error)
            else:
                while not stop.is_set() and self.client.loop(0.1) == paho.MQTT_ERR_SUCCESS:
                    self._ask_for_gaps()
            stop.wait(_RECONNECT)
        self.client.disconnect()

    def _on_connect(
        self, _c: object, _u: object, _f: object, reason: ReasonCode, _p: object
    ) -> None:
        if reason.is_failure:
            log.error("the broker refused the connection: %s", reason)
            return
        stations = f"{self._prefix}/+/stations/+"
        self.client.subscribe([(f"{stations}/result", 1), (f"{stations}/state", 1)])

    def _on_message(self, _c: object, _u: object, message: paho.MQTTMessage) -> None:
        station, _, leaf = message.topic.rpartition("/")
        body = _parse(message.payload)
        if leaf == "state":
            self._follow(station, body)
        elif body.get("id") is None or "verdict" not in body:
            log.warning("ignored a message on %r that is no result with an id", message.topic)
        elif _identity(body) not in self._ids:
            self._store(body)
            self.remember(body)

    def _follow(self, station: str, state: dict[str, Any]) -> None:
        """No later result shows that the last ones are missing. Only the state does."""
        epoch, last_seq = state.get("epoch"), state.get("last_seq")
        if isinstance(epoch, str) and isinstance(last_seq, int):
            if self._epochs.get(station, epoch) != epoch:
                log.warning("%r has a new journal; the old one cannot be replayed", station)
            self._epochs[station] = epoch
            self._series[station, epoch].expect(last_seq, time.monotonic())

    def _ask_for_gaps(self) -> None:
        if not self.client.is_connected():
            return
        for station, epoch in self._epochs.items():
            for gap in self._series[station, epoch].overdue(time.monotonic(), self._patience):
                log.info("%r: asking for seq %d to %d", station, gap.first, gap.last)
                # A new id each time: a known one would get its old reply and no replay.
                command = {"id": uuid.uuid4().hex, "action": "replay"}
                span = {"from_seq": gap.first, "to_seq": gap.last}
                self.client.publish(f"{station}/command", json.dumps(command | span), qos=1)


def _identity(result: Result) -> str:
    return json.dumps([result.get(key) for key in ("node", "station", "id")])


def _parse(payload: bytes | bytearray) -> dict[str, Any]:
    """The JSON object, or an empty one."""
    with suppress(ValueError, RecursionError):
        if isinstance(body := json.loads(payload), dict):
            return body
    return {}


def main() -> None:
    parser = argparse.ArgumentParser(description="Append each Pitchline result to a file, once.")
    parser.add_argument("file", type=Path, help="JSON Lines; created if absent")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--prefix", default="pitchline")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        file = options.file.open("a+b")
    except OSError as error:
        parser.error(f"cannot open {options.file} ({error.strerror}); choose another file")

    def store(result: Result) -> None:
        file.write(json.dumps(result).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())

    with file:
        subscriber = Subscriber(store, options.prefix)
        file.seek(0)
        line = b"\n"
        for line in file:
            subscriber.remember(_parse(line))
        if not line.endswith(b"\n"):  # a crash cut it short, so its result is a gap again
            file.write(b"\n")
        subscriber.run(options.host, options.port, stop)


if __name__ == "__main__":
    main()
