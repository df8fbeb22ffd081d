"""`python -m benchmarks.speed`."""

import argparse
import json
import signal
import sys
from collections.abc import Callable, Collection
from dataclasses import asdict

from benchmarks.speed.figures import Findings
from benchmarks.speed.gateways import PEERS
from benchmarks.speed.machine import describe_machine, stolen_seconds
from benchmarks.speed.processes import Unmeasurable
from benchmarks.speed.report import as_json, as_text
from benchmarks.speed.scenarios import SCENARIOS
from benchmarks.speed.trial import Options

_NOTABLE_THEFT = 0.1


def _names(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = text.split(",")
        if unknown := [name for name in names if name not in known]:
            raise argparse.ArgumentTypeError(f"no {unknown[0]!r}; use {', '.join(known)}")
        return names

    return parse


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed",
        description="Measure Pitchline against its peers, on loopback.",
        epilog="Exit status: 1 if a target is missed, 2 if something could not be measured.",
    )
    add = parser.add_argument
    add("--only", type=_names(SCENARIOS), action="extend", help=f"of {','.join(SCENARIOS)}")
    add("--peers", type=_names([*PEERS, "none"]), default=PEERS, help=f"{','.join(PEERS)} or none")
    add("--seconds", type=float, default=10, help="the length of a measurement (10)")
    add("--readings", type=int, default=1_000_000, help="the length of `million` (1000000)")
    add("--json", action="store_true", help="print one JSON document; the text goes to stderr")
    arguments = parser.parse_args()
    if not (1 <= arguments.seconds <= 600 and arguments.readings >= 1):
        parser.error("give --seconds from 1 to 600, and --readings of at least 1")
    return arguments


def main() -> int:
    arguments = _arguments()
    peers = tuple(name for name in PEERS if name in arguments.peers)
    options = Options(arguments.seconds, peers, arguments.readings)
    text = sys.stderr if arguments.json else sys.stdout
    machine = describe_machine()
    print("\n".join(f"{key}: {value}" for key, value in machine.items()), file=text, flush=True)
    findings = {}
    for name in arguments.only or SCENARIOS:
        stolen = stolen_seconds()
        try:
            findings[name] = SCENARIOS[name](options)
        except Unmeasurable as error:
            findings[name] = Findings(error=str(error))
        if (stolen := stolen_seconds() - stolen) >= _NOTABLE_THEFT:
            findings[name].notes.append(f"The host took the cores away for {stolen:.1f} s.")
        print(as_text(f"{name}: {SCENARIOS[name].__doc__}", findings[name]), file=text, flush=True)
    if arguments.json:
        scenarios = {name: as_json(found) for name, found in findings.items()}
        document = {"machine": machine, "options": asdict(options), "scenarios": scenarios}
        print(json.dumps(document, indent=2))
    if any(found.error for found in findings.values()):
        return 2
    return int(any(found.missed for found in findings.values()))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
    except Unmeasurable as error:
        print(error, file=sys.stderr)
        sys.exit(2)
