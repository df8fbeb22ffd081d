"""The screw that points on its flanks must satisfy, solved by least squares.

With u along the axis and ρ the distance from it, a point on ridge n satisfies

    u = phase + (n − lean/4)·P + lean·(ρ − d2/2)·tan(half-angle)

where lean is +1 on a left flank and −1 on a right one. The quarter pitches make ridge and groove
equally wide at d2. Each side of the axis has its own phase, so neither the hand nor the number of
starts enters. The unknowns are, in order: the tilt and the height of the axis, d2/2, P, the left
and the right tangent, and the phases above and below the axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchline.calc.notes import Invalid, refuse

Array = NDArray[np.float64]

_MOST_ROUNDS = 30
_SETTLED = 1e-11


class Points(NamedTuple):
    """Each point's place, its side of the axis (+1 above), its flank's lean and its ridge."""

    x: Array
    y: Array
    side: Array
    lean: Array
    ridge: Array


def turn(x: Array, y: Array, tilt: float) -> tuple[Array, Array]:
    """Places along and across an axis of that tilt."""
    cos, sin = np.cos(tilt), np.sin(tilt)
    return x * cos + y * sin, y * cos - x * sin


def linearise(points: Points, unknowns: Array) -> tuple[Array, Array]:
    """Each point's distance from its flank, and how that changes with each unknown."""
    tilt, axis, radius, pitch, left, right, phase_above, phase_below = unknowns
    along, across = turn(points.x, points.y, tilt)
    is_left, is_above = points.lean > 0, points.side > 0
    slope = np.where(is_left, left, right)
    height = points.side * (across - axis) - radius
    pitches = points.ridge - points.lean / 4
    rise = points.lean * slope
    gap = along - np.where(is_above, phase_above, phase_below) - pitches * pitch - rise * height
    by_slope = -points.lean * height - gap * slope / (1 + slope**2)
    changes = (
        across + rise * points.side * along,
        rise * points.side,
        rise,
        -pitches,
        by_slope * is_left,
        by_slope * ~is_left,
        -1.0 * is_above,
        -1.0 * ~is_above,
    )
    to_normal = 1 / np.hypot(1, slope)
    return gap * to_normal, np.column_stack(changes) * to_normal[:, None]


def solve(points: Points, unknowns: Array) -> Array:
    """Gauss-Newton, which from a sound start needs three or four rounds."""
    for _ in range(_MOST_ROUNDS):
        distances, changes = linearise(points, unknowns)
        step, _, rank, _ = np.linalg.lstsq(changes, -distances, rcond=None)
        if rank < unknowns.size:
            break
        unknowns = unknowns + step
        if np.abs(step).max() < _SETTLED:
            return unknowns
    raise no_screw()


def no_screw() -> Invalid:
    """The failure for points that no screw fits."""
    text = "The points outline no screw of this thread; check the thread, and take them again."
    return refuse("out_of_range", text)
