"""Nelson's eight signs that a process has changed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

RULE_WINDOW = 15
"""The most points that any rule looks at."""

# A point's score is its distance from the centre line, in deviations.
Scores = Sequence[float]


@dataclass(frozen=True)
class Violation:
    """A rule, 1 to 8, and the 0-based index of the point that completes its pattern."""

    rule: int
    text: str
    index: int


def _on_one_side(scores: Scores, count: int, among: int, beyond: float) -> bool:
    # The last point must be one of them, or a return to the centre would raise the alarm.
    side = 1 if scores[-1] > 0 else -1
    return (
        side * scores[-1] > beyond
        and sum(side * score > beyond for score in scores[-among:]) >= count
    )


def _steps(scores: Scores, points: int) -> list[float]:
    return [after - before for before, after in pairwise(scores[-points:])]


def _trend(scores: Scores) -> bool:
    steps = _steps(scores, 6)
    return len(scores) >= 6 and (min(steps) > 0 or max(steps) < 0)


def _zigzag(scores: Scores) -> bool:
    return len(scores) >= 14 and all(a * b < 0 for a, b in pairwise(_steps(scores, 14)))


def _hugging(scores: Scores) -> bool:
    return len(scores) >= 15 and all(abs(score) <= 1 for score in scores[-15:])


def _mixture(scores: Scores) -> bool:
    last = scores[-8:]
    return len(last) == 8 and all(abs(score) > 1 for score in last) and min(last) < 0 < max(last)


_RULES: list[tuple[Callable[[Scores], bool], str]] = [
    (lambda s: abs(s[-1]) > 3, "a point more than 3σ {side} the centre line"),
    (lambda s: _on_one_side(s, 9, 9, 0), "nine points in a row {side} the centre line"),
    (_trend, "six points in a row steadily {way}"),
    (_zigzag, "fourteen points in a row alternating up and down"),
    (lambda s: _on_one_side(s, 2, 3, 2), "two of three points more than 2σ {side} the centre line"),
    (lambda s: _on_one_side(s, 4, 5, 1), "four of five points more than 1σ {side} the centre line"),
    (_hugging, "fifteen points in a row within 1σ of the centre line"),
    (_mixture, "eight points in a row more than 1σ from the centre line, on both sides"),
]


def score_of(point: float, center: float, sigma: float) -> float:
    # Rounded, so that float noise neither crosses a line nor breaks a tie.
    return round((point - center) / sigma, 8)


def completed_at(scores: Scores, index: int) -> Iterator[Violation]:
    """The rules whose pattern ends at `scores[index]`."""
    window = scores[max(0, index + 1 - RULE_WINDOW) : index + 1]
    for rule, (broken, text) in enumerate(_RULES, 1):
        if broken(window):
            side = "above" if window[-1] > 0 else "below"
            way = "rising" if sum(_steps(window, 2)) > 0 else "falling"
            yield Violation(rule, text.format(side=side, way=way), index)


def rules_broken(recent: Sequence[float], center: float, sigma: float) -> list[Violation]:
    """The rules that the last of the `recent` points completes.

    `sigma` is the deviation of one point: for means of n values, the process's σ/√n.
    """
    if not sigma > 0:
        raise ValueError(f"sigma is {sigma}; take it from a baseline whose values vary")
    scores = [score_of(point, center, sigma) for point in recent]
    return list(completed_at(scores, len(scores) - 1)) if scores else []
