"""What a run saw from outside, and whether that shows a loss. No I/O."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

Message = Mapping[str, Any]
Key = TypeVar("Key", bound=Hashable)


class Capture(NamedTuple):
    """A value that the station acknowledged, as the instrument held it at the time."""

    input: str
    value: float


@dataclass
class Part:
    """An operator's own record of a part. An undone capture is not in it."""

    station: str
    name: str
    captures: list[Capture] = field(default_factory=list)
    finished: bool = False


@dataclass(frozen=True)
class Evidence:
    """All of it comes from the simulators and from MQTT, and none from the journal."""

    parts: Sequence[Part]
    delivered: Sequence[Message]
    """The results that the example subscriber handed on."""
    heard: Sequence[Message]
    """Every copy of every result that a second client heard."""
    replies: Sequence[Message]
    last_seq: Mapping[str, int]
    """From each station's final state."""


class Finding(NamedTuple):
    kind: str
    text: str


def audit(evidence: Evidence) -> list[Finding]:
    """Everything that is wrong. A sound run gives an empty list."""
    results = list({result["id"]: result for result in evidence.delivered}.values())
    return [
        *_check_parts(evidence.parts, results),
        *_check_sequences(results, evidence.last_seq),
        *_check_counts(evidence.parts, evidence.last_seq),
        *_check_repeats("result", [*evidence.delivered, *evidence.heard]),
        *_check_repeats("reply", evidence.replies),
        *_check_delivery(evidence.delivered, evidence.heard),
    ]


def _check_parts(parts: Sequence[Part], results: Sequence[Message]) -> Iterator[Finding]:
    by_part = _grouped(results, lambda result: (result["station"], result["part"]))
    for part in parts:
        found = by_part.pop((part.station, part.name), [])
        if not part.finished:
            yield Finding("unfinished part", f"{part.name} stopped at {part.captures}")
        elif not found:
            yield Finding("lost part", f"{part.name} was finished and has no result")
        if len(found) > 1:
            yield Finding("doubled part", f"{part.name} has {len(found)} different results")
        for result in found:
            yield from _check_values(part, result)
    for station, name in by_part:
        yield Finding("unknown part", f"{station} has a result for {name}, which nobody began")


def _check_values(part: Part, result: Message) -> Iterator[Finding]:
    if result["verdict"] == "invalid":
        yield Finding("not judged", f"{part.name} is invalid: {result.get('reason')}")
    for name in sorted({*result["values"], *(each.input for each in part.captures)}):
        captured = [each.value for each in part.captures if each.input == name]
        shown = result["values"].get(name, [])
        text = f"{part.name} has {name} {shown}, but {captured} was captured"
        if Counter(captured) - Counter(shown):
            yield Finding("lost capture", text)
        if Counter(shown) - Counter(captured):
            yield Finding("uncaptured value", text)
        if shown != captured and Counter(shown) == Counter(captured):
            yield Finding("wrong order", text)


def _check_sequences(results: Sequence[Message], last_seq: Mapping[str, int]) -> Iterator[Finding]:
    by_station = _grouped(results, lambda result: result["station"])
    for station in sorted({*by_station, *last_seq}):
        own, last = by_station.get(station, []), last_seq.get(station, 0)
        uses = Counter(result["seq"] for result in own)
        if len({result["epoch"] for result in own}) > 1:
            yield Finding("new epoch", f"{station} began another journal")
        if missing := [seq for seq in range(1, last + 1) if seq not in uses]:
            yield Finding("seq gap", f"{station} has no result for seq {missing}")
        if reused := sorted(seq for seq, count in uses.items() if count > 1):
            yield Finding("seq reused", f"{station} has several parts with seq {reused}")
        if beyond := sorted(seq for seq in uses if not 1 <= seq <= last):
            yield Finding("seq uncounted", f"{station} counts 1 to {last}, but sent seq {beyond}")


def _check_counts(parts: Sequence[Part], last_seq: Mapping[str, int]) -> Iterator[Finding]:
    for station, count in Counter(part.station for part in parts if part.finished).items():
        if (last := last_seq.get(station, 0)) < count:
            yield Finding("forgotten parts", f"{station} finished {count} and counts {last}")


def _check_repeats(what: str, messages: Sequence[Message]) -> Iterator[Finding]:
    for identity, copies in _grouped(messages, lambda message: message["id"]).items():
        forms = {
            json.dumps({key: copy[key] for key in copy if key != "replayed"}, sort_keys=True)
            for copy in copies
        }
        if len(forms) > 1:
            yield Finding(f"changed {what}", f"{identity} came as {' and '.join(sorted(forms))}")


def _check_delivery(delivered: Sequence[Message], heard: Sequence[Message]) -> Iterator[Finding]:
    times = Counter(result["id"] for result in delivered)
    for identity, count in times.items():
        if count > 1:
            yield Finding("repeat let through", f"the subscriber gave {identity} {count} times")
    for identity in sorted({result["id"] for result in heard} - times.keys()):
        yield Finding("not delivered", f"{identity} was published, but the subscriber lacks it")


def _grouped(
    messages: Iterable[Message], key: Callable[[Message], Key]
) -> dict[Key, list[Message]]:
    groups = defaultdict(list)
    for message in messages:
        groups[key(message)].append(message)
    return dict(groups)
