"""Stored readings: journalled in groups, sent in order, and forgotten once delivered."""

from collections import deque
from collections.abc import Callable
from math import inf

from pitchline.daemon.bus.link import Bus
from pitchline.daemon.bus.outgoing import Lane
from pitchline.daemon.journal.layout import JournalUnavailable
from pitchline.daemon.journal.store import Journal, StoredReading
from pitchline.daemon.node.pace import Pace

_WINDOW = 500
_MOST_UNSAVED = 50_000
_RETRY = 1.0
# A broker that dies takes acknowledged messages with it, so the latest are kept to send again.
_LINGER = 0.5


class Outbox:
    """Readings are numbered without gaps: forgotten <= delivered <= sent <= last."""

    def __init__(self, journal: Journal, bus: Bus, rate: float, wake: Callable[[], None]) -> None:
        self.dropped = 0
        self.pace = Pace(rate)
        self._journal = journal
        self._bus = bus
        self._wake = wake
        self._forgotten, self._saved = journal.reading_span()
        self._last, self._sent = self._saved, self._forgotten
        self._unsaved: list[StoredReading] = []
        self._seqs: dict[str, int] = {}
        self._lane = Lane(self._forgotten, wake)
        self._lane.open = False
        self._marks: deque[tuple[float, int]] = deque()
        self._next_save = self._next_lane = 0.0

    @property
    def delivered(self) -> int:
        return max(self._lane.delivered, self._forgotten)

    @property
    def backlog(self) -> int:
        return self._last - self.delivered

    def add(self, instrument: str, seq: int, payload: bytes) -> None:
        if len(self._unsaved) >= _MOST_UNSAVED:
            self.dropped += 1
            return
        self._last += 1
        self._unsaved.append(StoredReading(self._last, instrument, payload))
        self._seqs[instrument] = seq
        self.pace.credit(1)

    def resume(self, now: float, grace: float) -> None:
        """Start again from the oldest reading that is kept, after `grace` if there is one."""
        self._lane.open = False
        self._lane = Lane(self._forgotten, self._on_receipt)
        self._sent = self._forgotten
        self._marks.clear()
        if grace and self.backlog:
            self.pace.hold(now + grace)

    def notice_dropped(self) -> None:
        """Retention may have taken the oldest readings."""
        after, last = self._journal.reading_span()
        self._forgotten = max(self._forgotten, after if last else self._saved)
        self._sent = max(self._sent, self._forgotten)

    def tick(self, now: float) -> float:
        """Save, then send. Return when there is next something to do."""
        if self._last == self._forgotten:
            return inf
        fresh = self._save(now, self._lingered(now))
        if not self._bus.online:
            return now + _RETRY
        if not self._lane.open:  # the broker refused a reading
            self._next_lane = self._next_lane or now + 5 * _RETRY
            if now < self._next_lane:
                return now + _RETRY
            self.resume(now, 0)
        self._next_lane = 0
        self._send(now, fresh)
        return self.pace.next_chance(now) if self._sent < self._last else now + _LINGER

    def close(self, now: float) -> None:
        """Forget all that was delivered, so that a clean restart sends nothing twice."""
        self._next_save = 0
        self._save(now, self.delivered)

    def _on_receipt(self) -> None:
        if self._sent < self._saved:
            self._wake()

    def _lingered(self, now: float) -> int:
        """The last reading that was delivered a while ago, over a connection that still holds."""
        marks = self._marks
        if not self._lane.open:
            marks.clear()
        elif not marks or now - marks[-1][0] >= _LINGER:
            marks.append((now, self.delivered))
            if len(marks) > 1:
                return marks.popleft()[1]
        return self._forgotten

    def _save(self, now: float, forget: int) -> list[StoredReading]:
        """One commit for all that is new. Return the readings that are at hand to send."""
        fresh = self._unsaved
        if (fresh or forget > self._forgotten) and now >= self._next_save:
            try:
                with self._journal.transaction():
                    self._journal.add_readings(fresh)
                    for instrument, seq in self._seqs.items():
                        self._journal.put_fact("reading_seq", instrument, seq)
                    if forget > self._forgotten:
                        self._journal.forget_readings(forget)
            except JournalUnavailable:
                self._next_save = now + _RETRY
            else:
                self._unsaved, self._seqs, self._saved = [], {}, self._last
                self._forgotten = max(self._forgotten, forget)
                return fresh
        # With no journal they go out from memory, and need no keeping once delivered.
        if fresh and (done := self.delivered - fresh[0].n + 1) > 0:
            del fresh[:done]
        return fresh

    def _send(self, now: float, fresh: list[StoredReading]) -> None:
        room = min(_WINDOW - (self._sent - self.delivered), self.pace.allowance(now))
        if room <= 0 or self._sent == self._last:
            return
        if fresh and fresh[0].n <= self._sent + 1:
            first = self._sent + 1 - fresh[0].n
            readings = fresh[first : first + room]
        else:
            readings = self._journal.readings_after(self._sent, room) or fresh[:room]
        topic = self._bus.topics.instrument
        self._sent = readings[-1].n if readings else self._last
        self.pace.spend(len(readings))
        self._bus.publish_stored(
            self._lane, [(n, topic(name, "reading"), payload) for n, name, payload in readings]
        )
