"""Shared test equipment."""

import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
VECTORS = ROOT / "tests" / "vectors"
PITCHLINE = [sys.executable, "-m", "pitchline.daemon"]


def wait_for(condition, what="the condition", timeout=30):
    """Return the first true result of `condition()`, or fail."""
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < timeout, f"gave up waiting for {what}"
        time.sleep(min(0.002 + waited / 10, 0.05))  # looking costs what the daemon could use
    return result


def pitchline(*arguments, **options):
    """Run the command to its end. No input may ever make it print a traceback."""
    done = subprocess.run(
        [*PITCHLINE, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
