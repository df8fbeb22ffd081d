"""A paho client whose socket is read and written in batches.

paho makes three system calls for each packet that it reads, and one for each that it writes. Each
call hands the interpreter to another thread, which costs more than the packet does.
"""

import socket
import ssl

import paho.mqtt.client as paho

_CHUNK = 1 << 16  # more than a TLS record, so that none stays half read where `poll` cannot see it
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class BatchingSocket:
    """paho sees only the buffers; their owner fills `unread` from `take`, and calls `flush`."""

    def __init__(self, sock: socket.socket) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unread = bytearray()
        self.unsent = bytearray()
        self._sock = sock

    def take(self) -> bytes:
        """What has arrived. Raises EOFError or OSError once the connection has ended."""
        try:
            data = self._sock.recv(_CHUNK)
        except _NOT_NOW:
            return b""
        if not data:
            raise EOFError
        return data

    def flush(self) -> None:
        """Send what the socket will take."""
        try:
            while self.unsent:
                del self.unsent[: self._sock.send(self.unsent)]
        except _NOT_NOW:
            pass
        except OSError:  # `take` meets the end too, after whatever the broker said last
            self.unsent.clear()

    def recv(self, buffer_size: int) -> bytes:
        if not self.unread:
            raise BlockingIOError
        data = bytes(self.unread[:buffer_size])
        del self.unread[:buffer_size]
        return data

    def send(self, buffer: bytes | bytearray) -> int:
        self.unsent += buffer
        return len(buffer)

    def close(self) -> None:
        self.flush()
        self.unread.clear()
        self._sock.close()

    def fileno(self) -> int:
        return self._sock.fileno()

    def setblocking(self, flag: bool) -> None:
        self._sock.setblocking(flag)


class BatchingClient(paho.Client):
    """paho has no public way to be given a socket, so its version is held to tested releases."""

    batches: BatchingSocket

    def _create_socket(self) -> BatchingSocket:
        sock = super()._create_socket()
        assert isinstance(sock, socket.socket), "only websockets are wrapped"
        self.batches = BatchingSocket(sock)
        return self.batches
