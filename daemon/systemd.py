"""Telling systemd how the service is doing (sd_notify)."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    """Send a state such as `READY=1`. Outside systemd this does nothing."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.setblocking(False)
        sock.sendto(message.encode(), f"\0{address[1:]}" if address[0] == "@" else address)
