"""Taking incoming messages out of the byte stream. Every other packet is paho's to read.

paho builds the whole table of MQTT 5's properties for each message, which costs about as much as
judging a part. The node uses none of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

_PUBLISH = 3


class Publish(NamedTuple):
    """`mid` is the id to acknowledge, and None at QoS 0."""

    topic: bytes
    payload: bytes
    retained: bool
    mid: int | None


def take_packets(stream: bytearray, *, version_5: bool) -> Iterator[Publish | bytes]:
    """Remove each whole packet from the front. Raises ValueError if this is not MQTT."""
    while length := _variable_integer(stream, 1):
        size, start = length
        if len(stream) < start + size:
            return
        packet = bytes(stream[: start + size])
        del stream[: start + size]
        yield _publish(packet, start, version_5) if packet[0] >> 4 == _PUBLISH else packet


def _publish(packet: bytes, start: int, version_5: bool) -> Publish:
    end = start + 2 + int.from_bytes(packet[start : start + 2])
    topic, mid = packet[start + 2 : end], None
    if packet[0] & 0b110:
        mid, end = int.from_bytes(packet[end : end + 2]), end + 2
    if version_5:
        properties = _variable_integer(packet, end)
        end = sum(properties) if properties else len(packet) + 1
    if end > len(packet):
        raise ValueError("a message ends within its header")
    return Publish(topic, packet[end:], bool(packet[0] & 1), mid)


def _variable_integer(data: bytes | bytearray, start: int) -> tuple[int, int] | None:
    """Its value and where it ends, or None if the data ends first."""
    value = 0
    for place, byte in enumerate(data[start : start + 4]):
        value |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            return value, start + place + 1
    if len(data) >= start + 4:
        raise ValueError("a length has more than four bytes")
    return None
