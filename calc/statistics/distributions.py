"""The range of a normal sample, and the tail of Fisher's F."""

import math
from functools import cache
from statistics import NormalDist

_STEP = 0.05
_GRID = [_STEP * i for i in range(-160, 161)]


@cache
def range_moments(size: int) -> tuple[float, float]:
    """d2 and d3: the mean and the deviation of the range of `size` standard normal values.

    They are integrated, because the printed tables stop at 25.
    """
    normal = NormalDist()
    grid = [(x, normal.pdf(x), normal.cdf(x)) for x in _GRID]
    mean = _STEP * sum(1 - below**size - (1 - below) ** size for _, _, below in grid)
    # Over the joint density of the smallest and the largest value.
    square = sum(
        (high - low) ** 2 * at_low * at_high * (below_high - below_low) ** (size - 2)
        for i, (low, at_low, below_low) in enumerate(grid)
        for high, at_high, below_high in grid[i + 1 :]
    )
    return mean, math.sqrt(size * (size - 1) * _STEP**2 * square - mean**2)


def f_tail(ratio: float, numerator: int, denominator: int) -> float:
    """The chance that F, with these degrees of freedom, exceeds `ratio`."""
    x = denominator / (denominator + numerator * ratio)
    return _incomplete_beta(x, denominator / 2, numerator / 2)


def _incomplete_beta(x: float, a: float, b: float) -> float:
    """The regularised I_x(a, b), by its hypergeometric series."""
    if x <= 0:
        return 0.0
    if x > (a + 1) / (a + b + 2):
        # On the mirrored side every term is smaller than the one before.
        return 1 - _incomplete_beta(1 - x, b, a)
    total, term, n = 0.0, 1.0, 0
    while term > 1e-16 * total:
        total += term
        term *= x * (a + b + n) / (a + 1 + n)
        n += 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return total * math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / a
