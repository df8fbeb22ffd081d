"""An open port: bytes in and out, with deadlines."""

import os
import select
import termios
import threading
import typing
from concurrent.futures import Future
from time import monotonic

from pitchline.adapters.failures import PortLost
from pitchline.adapters.ports.bell import LONGEST_WAIT, Bell
from pitchline.adapters.ports.local import LocalPort
from pitchline.adapters.ports.location import Line, locate
from pitchline.adapters.ports.remote import Rfc2217Port, SocketPort

_CHUNK = 4096


class Port(typing.Protocol):
    """What differs between kinds of port. Failures are OSError."""

    fd: int

    def write(self, data: bytes) -> None:
        """Send without waiting."""

    def set_dtr(self, high: bool) -> None:
        """Move DTR, where there is one."""

    def set_line(self, line: Line) -> None:
        """Change the line settings, where there is a line."""

    def verify(self) -> None:
        """Check that the port's name still leads here."""

    def close(self) -> None:
        """Release the port."""


class Link:
    """Every method may raise PortLost, and every wait Stopped. Deadlines are monotonic."""

    def __init__(self, port: Port, name: str, bell: Bell) -> None:
        self._port = port
        self._name = name
        self._bell = bell
        self._poller = select.poll()
        self._poller.register(port.fd, select.POLLIN)
        self._poller.register(bell.fd, select.POLLIN)
        self.opened = self._verified = monotonic()

    def read(self, deadline: float, *, wakeable: bool = False) -> bytes:
        """Return the next bytes; none at the deadline or, if `wakeable`, when the bell rings."""
        bell = self._bell
        while True:
            now = bell.heartbeat = monotonic()
            left = deadline - now
            data, rung = b"", False
            try:
                for fd, _ in self._poller.poll(1000 * min(left, LONGEST_WAIT) if left > 0 else 0):
                    if fd == bell.fd:
                        bell.answer()
                        rung = True
                    elif not (data := os.read(fd, _CHUNK)):
                        raise OSError("it was unplugged, or the other end closed it")
                if not data and now - self._verified > LONGEST_WAIT / 2:
                    self._verified = now
                    self._port.verify()
            except BlockingIOError:  # a program that ignores the lock took the bytes
                pass
            except OSError as error:
                raise self._lost(error) from error
            if data or (wakeable if rung else left <= LONGEST_WAIT) or left <= 0:
                return data

    def write(self, data: bytes) -> None:
        """Send `data`."""
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def set_dtr(self, high: bool) -> None:
        """Move DTR."""
        try:
            self._port.set_dtr(high)
        except OSError as error:
            raise self._lost(error) from error

    def set_line(self, line: Line) -> None:
        """Change the line settings. Raises ValueError if the port refuses them."""
        try:
            self._port.set_line(line)
        except (OSError, termios.error) as error:
            raise ValueError(error) from error

    def close(self) -> None:
        """Release the port."""
        self._port.close()

    def _lost(self, error: OSError) -> PortLost:
        return PortLost("port lost", f"{self._name}: {error.strerror or error}")


def _abandon(opening: Future[Port]) -> None:
    if opening.exception() is None:
        opening.result().close()


def open_link(name: str, line: Line, bell: Bell) -> Link:
    """Open a port by its configured name, or raise PortLost with the remedy."""
    location = locate(name)
    if location.scheme == "serial":
        return Link(LocalPort(name, line), name, bell)

    # Looking up a name and connecting cannot be interrupted, so they are done aside.
    opening: Future[Port] = Future()

    def connect() -> None:
        try:
            rfc2217 = location.scheme == "rfc2217"
            opening.set_result(Rfc2217Port(name, line) if rfc2217 else SocketPort(name, location))
        except Exception as error:  # noqa: BLE001 (raised again by result())
            opening.set_exception(error)
        bell.ring()

    threading.Thread(target=connect, name=f"connect {name}", daemon=True).start()
    try:
        while not opening.done():
            bell.wait(LONGEST_WAIT)
    except BaseException:
        opening.add_done_callback(_abandon)
        raise
    return Link(opening.result(), name, bell)
