"""Poll simulated instruments through the daemon, with seeded faults, and audit every value.

Exit status: 0 when every value was right, 1 for any finding, 2 for a wrong option.
"""

import argparse
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.faults.run import Settings, run
from benchmarks.faults.wires import QUIET

_MOST_POLLS_A_COPY = 200_000  # a simulator remembers no more replies than this
_FINDINGS_SHOWN = 10


def read_settings() -> Settings:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.faults",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    option = parser.add_argument
    option("--seed", type=int, default=1, help="of each device's faults")
    option("--polls", type=int, default=100_000, help="to audit")
    option("--share", type=float, default=0.03, help="of the requests that meet a fault")
    option("--copies", type=int, default=3, help="of each kind of port")
    option(
        "--quiet", type=float, default=QUIET, help="the instruments'; with 0 the audit must fail"
    )
    option("--time-limit", type=float, default=900, help="seconds")
    settings = Settings(**vars(parser.parse_args()))
    if (
        not 1 <= settings.copies <= 8
        or not 0 < settings.polls <= _MOST_POLLS_A_COPY * settings.copies
    ):
        parser.error(f"give --copies from 1 to 8, and up to {_MOST_POLLS_A_COPY} --polls for each")
    if not 0 <= settings.share <= 0.5 or not 0 <= settings.quiet <= 60:
        parser.error("give --share from 0 to 0.5, and --quiet from 0 to 60")
    return settings


def main() -> int:
    settings = read_settings()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="pitchline-faults-"))
    began = time.monotonic()
    try:
        audit, faults = run(settings, folder)
    except KeyboardInterrupt:
        shutil.rmtree(folder, ignore_errors=True)
        return 128 + signal.SIGINT
    figures = {
        **{name: audit.counts[name] for name in ("polls", "values", "errors")},
        **{f"faults: {kind}": count for kind, count in sorted(faults.items())},
        "stale, from a stalled simulator": audit.counts["held up"],
        "seconds": round(time.monotonic() - began),
        "findings": len(audit.findings),
    }
    for name, figure in figures.items():
        print(f"{name:32}{figure:8}")
    if not audit.findings:
        shutil.rmtree(folder, ignore_errors=True)
        return 0
    print(*audit.findings[:_FINDINGS_SHOWN], f"The daemon's log is kept in {folder}", sep="\n")
    return 1


if __name__ == "__main__":
    sys.exit(main())
