"""Plain numerical searches, which stand in for the closed forms that the methods use."""

import math
from collections.abc import Callable

_GOLDEN = (math.sqrt(5) - 1) / 2


def least(function: Callable[[float], float], low: float, high: float) -> float:
    """The least value of a function with one dip between `low` and `high`."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > 1e-5:
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = function(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = function(right)
    return min(at_left, at_right)


def root(function: Callable[[float], float], guess: float) -> float:
    """Where a nearly straight function is zero."""
    before, now = guess, guess + 0.001
    at_before = function(before)
    for _ in range(50):
        at_now = function(now)
        if abs(at_now) < 1e-9:
            return now
        if at_now == at_before:
            break
        before, now, at_before = now, now - at_now * (now - before) / (at_now - at_before), at_now
    raise ValueError("this geometry has no solution: check the part's sizes")
