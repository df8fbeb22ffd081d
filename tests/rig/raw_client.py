"""The reader's end of a simulator's port, in raw bytes."""

import os
import select
import socket
import time
from contextlib import contextmanager

from rig import wait_for


class Wire:
    def __init__(self, descriptor):
        self._descriptor = descriptor

    def write(self, data):
        os.write(self._descriptor, data)

    def read(self, count):
        """Exactly `count` bytes; EOFError if the port is lost first."""
        data, deadline = b"", time.monotonic() + 30
        while len(data) < count:
            ready = select.select([self._descriptor], [], [], max(0, deadline - time.monotonic()))
            assert ready[0], f"gave up waiting for {count} bytes, with {data!r}"
            try:
                more = os.read(self._descriptor, count - len(data))
            except OSError:
                more = b""
            if not more:
                raise EOFError(data)
            data += more
        return data

    def expect(self, data):
        assert self.read(len(data)) == data

    def exchange(self, request, reply):
        self.write(request)
        self.expect(reply)


def open_url(url):
    if "://" not in url:
        return os.open(url, os.O_RDWR | os.O_NOCTTY)
    host, number = url.split("://")[1].split(":")
    return socket.create_connection((host, int(number))).detach()


@contextmanager
def wire_to(port):
    """Open a port that is being served, and wait until the simulator knows it."""
    descriptor = open_url(port.url)
    try:
        wait_for(lambda: port.open_for, "the simulator to see its reader")
        yield Wire(descriptor)
    finally:
        os.close(descriptor)
