"""The hardware and software that the figures belong to."""

import os
import platform
import re
import shutil
import subprocess
import time
from importlib import metadata
from pathlib import Path

from benchmarks.speed.cache import MODPOLL, NODE_RED
from benchmarks.speed.figures import percentile
from benchmarks.speed.processes import program
from benchmarks.speed.trial import scratch


def describe_machine() -> dict[str, str]:
    models = re.findall(r"(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    software = [
        f"Python {platform.python_version()}",
        *(f"{name} {metadata.version(name)}" for name in ("pitchline", "paho-mqtt", "pymodbus")),
        _first_line(program("mosquitto", "mosquitto"), "-h"),
        *([f"Node.js {_first_line('node', '-v')}"] if shutil.which("node") else []),
    ]
    return {
        "processor": f"{len(os.sched_getaffinity(0))} × {(models or [platform.machine()])[0]}",
        "memory": f"{memory / 1e9:.1f} GB",
        "disk": f"{1000 * _sync_time():.2f} ms for a synced write (median)",
        "system": platform.platform(),
        "software": ", ".join(software),
        "peers": ", ".join([MODPOLL, *NODE_RED]),
        "load before the run": f"{os.getloadavg()[0]:.2f}",
    }


def stolen_seconds() -> float:
    """For how long a hypervisor has kept this machine's cores waiting, summed over them."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def _first_line(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    return done.stdout.partition("\n")[0]


def _sync_time() -> float:
    times = []
    with scratch() as folder, (folder / "probe").open("wb", buffering=0) as file:
        for _ in range(50):
            began = time.monotonic()
            os.pwrite(file.fileno(), os.urandom(4096), 0)
            os.fdatasync(file.fileno())
            times.append(time.monotonic() - began)
    return percentile(times, 50)
