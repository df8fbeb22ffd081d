"""What the daemon takes when idle, and whether it takes more as time goes by."""

import time

from benchmarks.speed.figures import Findings, Ratio
from benchmarks.speed.gateways import Load
from benchmarks.speed.modbus import serial_of
from benchmarks.speed.node import Daemon, gauge, station
from benchmarks.speed.trial import WARM_UP, Options, fresh_broker, polling
from pitchline.simulators import Gauge, PtyPort

FLAT = 1.1
"""Memory that grows by no more than this counts as flat."""

_LONGEST_RUN = 900.0


def idle(options: Options) -> Findings:
    """Idle: connected, with a station that waits for a gauge's button"""
    with (
        fresh_broker() as broker,
        PtyPort(Gauge("digimatic", 14.601)) as port,
        Daemon(broker, gauge(port.url) + station("bench", "mic")) as daemon,
    ):
        daemon.await_connection()
        time.sleep(WARM_UP)
        cpu = daemon.cpu_seconds()
        time.sleep(options.seconds)
        percent = 100 * (daemon.cpu_seconds() - cpu) / options.seconds
        figures = {"CPU %": percent, "RSS MB": daemon.megabytes()}
    return Findings({"pitchline": figures}, [Ratio("CPU, % of one core", percent, at_most=1)])


def outage(options: Options) -> Findings:
    """Memory with the broker gone, and one device flat out"""
    found = Findings()
    with polling("pitchline", Load(1, 0)) as run:
        run.subscriber.record(WARM_UP)
        found.figures["connected"] = {"readings held": 0, "RSS MB": run.gateway.megabytes()}
        run.broker.kill()
        before = run.server.reads()
        for stage, share in ("early", 0.2), ("at the end", 0.8):
            time.sleep(3 * options.seconds * share)
            held = run.server.reads() - before
            found.figures[stage] = {"readings held": held, "RSS MB": run.gateway.megabytes()}
    growth = found.quotient("RSS MB", "at the end", "early")
    found.ratios = [Ratio("RSS at the end / early", growth, at_most=FLAT)]
    found.notes = [f"As many readings as 32 devices at 10 Hz make in {held / 320 / 60:.0f} min."]
    return found


def million(options: Options) -> Findings:
    """Memory through a long run of readings, flat out"""
    found = Findings()
    serials: set[int | None] = set()
    with polling("pitchline", Load(1, 0)) as run:
        deadline = time.monotonic() + _LONGEST_RUN
        for stage, share in ("a tenth", 0.1), ("half", 0.5), ("all", 1):
            while len(serials) < share * options.readings and time.monotonic() < deadline:
                run.gateway.check()
                serials |= {serial_of(each.payload) for each in run.subscriber.record(0.2)} - {None}
            found.figures[stage] = {"readings": len(serials), "RSS MB": run.gateway.megabytes()}
    found.ratios = [
        Ratio("RSS after all / a tenth", found.quotient("RSS MB", "all", "a tenth"), at_most=FLAT),
        Ratio(f"readings in {_LONGEST_RUN:g} s / wanted", len(serials) / options.readings, 1),
    ]
    return found
