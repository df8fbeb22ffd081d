"""The serial ports of this machine, by names that survive a replug."""

import os
from pathlib import Path

from serial.tools.list_ports import comports

KEYBOARDS = (
    "Mitutoyo's USB-ITN cable, most barcode scanners and many cheap gauges are keyboards, not "
    "serial ports, and cannot be read. Use a serial interface, or switch the device to its "
    "serial (virtual COM) mode."
)

_STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))


def stable_name(port: str) -> str:
    """Return the link that udev keeps for this device, or else the name as it is."""
    if "://" in port:
        return port
    device = os.path.realpath(port)
    links = (link for folder in _STABLE_FOLDERS for link in sorted(folder.glob("*")))
    return str(
        next((link for link in links if str(link.resolve()) == device), Path(port).absolute())
    )


def list_ports() -> list[str]:
    """Return the lines of the listing."""
    lines = []
    for port in sorted(comports()):
        details = [port.device, port.manufacturer, port.product]
        described = ", ".join(detail for detail in details if detail and detail.isprintable())
        name = stable_name(port.device)
        lines.append(name if described == name else f"{name}  ({described})")
    ending = "Try one with: pitchline probe PORT" if lines else "No serial port was found."
    return [*lines, ending, KEYBOARDS]
