"""The least-squares screw through points on its flanks.

With u along the axis and ρ the distance from it, a point on ridge n satisfies

    u = phase + (n − lean/4)·P + lean·(ρ − d2/2)·tan(half-angle)

where lean is +1 on a left flank and −1 on a right one. The quarter pitches make ridge and groove
equally wide at d2. Each side of the axis has its own phase, so neither the hand nor the number of
starts enters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitchline.calc.notes import Invalid, figure, refuse
from pitchline.calc.threads.thread import Thread
from pitchline.calc.verdicts import exceeds

_Array = NDArray[np.float64]

_MOST_ROUNDS = 30
_SETTLED = 1e-11
_TILTS_TRIED = np.radians(np.linspace(-10, 10, 41))
_SHORTEST_FLANK = 1e-4
_FLANK_KINDS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


class FlankFit(NamedTuple):
    """The fitted screw, in mm and degrees. `residual` is the RMS, normal to the flanks."""

    pitch_diameter: float
    pitch: float
    left: float
    right: float
    tilt: float
    residual: float


class _Points(NamedTuple):
    """Each point's place, its side of the axis (+1 above), its flank's lean and its ridge."""

    x: _Array
    y: _Array
    side: _Array
    lean: _Array
    ridge: _Array


def fit_flanks(
    thread: Thread, x: Sequence[float], y: Sequence[float], per_flank: int, max_residual: float
) -> FlankFit:
    """Fit the axis, d2, the pitch and both half-angles. Raises Invalid if the points cannot."""
    xs, ys = (np.array(axis, dtype=float).reshape(-1, per_flank) for axis in (x, y))
    try:
        with np.errstate(all="raise", under="ignore"):
            points, start = _sort_out(thread, xs - xs.mean(), ys - ys.mean())
            unknowns = _solve(points, start)
            distances, _ = _linearise(points, unknowns)
            stray, distance = _worst(points, unknowns)
            if exceeds(distance, max(max_residual, thread.pitch / 10)):
                flank = np.arange(xs.size) // per_flank == stray // per_flank
                wild, off_all = _wild_point(points, unknowns, flank)
                if wild != stray and exceeds(off_all, max_residual):
                    stray, distance = wild, off_all
    except (FloatingPointError, np.linalg.LinAlgError):
        raise _no_screw() from None
    if exceeds(distance, max_residual):
        raise refuse(
            "point_off_flank",
            f"Point {stray + 1} (x = {figure(x[stray])}, y = {figure(y[stray])}) lies "
            f"{distance:.3f} mm off its flank, beyond max_residual ({figure(max_residual)} mm); "
            "look for dirt or a burr and take it again.",
        )
    tilt, _axis, radius, pitch, left, right = unknowns[:6].tolist()
    return FlankFit(
        pitch_diameter=2 * radius,
        pitch=pitch,
        left=math.degrees(math.atan(left)),
        right=math.degrees(math.atan(right)),
        tilt=math.degrees(tilt),
        residual=float(np.sqrt(np.mean(distances**2))),
    )


def _no_screw() -> Invalid:
    text = "The points outline no screw of this thread; check the thread, and take them again."
    return refuse("out_of_range", text)


def _sort_out(thread: Thread, x: _Array, y: _Array) -> tuple[_Points, _Array]:
    """Tell which flank is which (one to a row), and make a first guess at the unknowns."""
    slant = _slants(x, y)
    side = _sides(thread, x.mean(axis=1), y.mean(axis=1))
    lean = side * np.where(slant > 0, 1.0, -1.0)
    kinds = [(side == above) & (lean == left) for above, left in _FLANK_KINDS]
    if min(kind.sum() for kind in kinds) < 2:
        raise _too_few_flanks()
    # A tilt turns all flanks one way, while their half-angles cancel across the axis.
    tilt = -float(np.mean([np.median(slant[kind]) for kind in kinds]))
    along, across = _turn(x.mean(axis=1), y.mean(axis=1), tilt)
    axis = (across[side > 0].mean() + across[side < 0].mean()) / 2
    slope, radius = math.tan(math.radians(thread.angle / 2)), thread.pitch_diameter / 2
    # Where each flank puts the middle of its ridge, in pitches.
    middle = (along - lean * (side * (across - axis) - radius) * slope) / thread.pitch + lean / 4
    ridge, phases = np.zeros_like(middle), []
    for half in (side > 0, side < 0):
        ridge[half] = _count_ridges(middle[half], lean[half])
        phases.append((middle[half] - ridge[half]).mean() * thread.pitch)
    if min(np.unique(ridge[kind]).size for kind in kinds) < 2:
        raise _too_few_flanks()
    each = (np.repeat(column, x.shape[1]) for column in (side, lean, ridge))
    start = np.array([tilt, axis, radius, thread.pitch, slope, slope, *phases])
    return _Points(x.ravel(), y.ravel(), *each), start


def _too_few_flanks() -> Invalid:
    return refuse(
        "too_few_flanks",
        "The points do not lie on two left and two right flanks on each side of the axis; "
        "take more flanks, and check the thread and points_per_flank.",
    )


def _slants(x: _Array, y: _Array) -> _Array:
    """Each flank's angle from Y, positive where x grows with y."""
    dx, dy = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    if (short := np.hypot(dx, dy).max(axis=1) < _SHORTEST_FLANK).any():
        first = int(short.argmax()) * x.shape[1] + 1
        raise refuse(
            "out_of_range",
            f"Points {first} to {first + x.shape[1] - 1} are at one place; "
            "spread a flank's points along it.",
        )
    slants: _Array = np.arctan2(2 * (dx * dy).sum(axis=1), (dy**2 - dx**2).sum(axis=1)) / 2
    return slants


def _sides(thread: Thread, x: _Array, y: _Array) -> _Array:
    """Split the flanks into the two tightest bands: on a long screw, y alone does not tell."""
    across = np.outer(np.cos(_TILTS_TRIED), y) - np.outer(np.sin(_TILTS_TRIED), x)
    across -= (across.max(axis=1, keepdims=True) + across.min(axis=1, keepdims=True)) / 2
    best = across[np.abs(np.abs(across) - thread.pitch_diameter / 2).mean(axis=1).argmin()]
    if np.abs(best).mean() < thread.minor_diameter / 4:
        raise _too_few_flanks()
    return np.where(best > 0, 1.0, -1.0)


def _count_ridges(middle: _Array, lean: _Array) -> _Array:
    """Number the ridges of one side, from each flank to the next so that no error builds up."""
    ridge = np.zeros_like(middle)
    for kind in (lean > 0, lean < 0):
        order = np.flatnonzero(kind)[np.argsort(middle[kind])]
        ridge[order[1:]] = np.cumsum(np.round(np.diff(middle[order])))
    phase = middle - ridge
    ridge[lean < 0] += np.round(np.median(phase[lean < 0]) - np.median(phase[lean > 0]))
    return ridge


def _turn(x: _Array, y: _Array, tilt: float) -> tuple[_Array, _Array]:
    cos, sin = np.cos(tilt), np.sin(tilt)
    return x * cos + y * sin, y * cos - x * sin


def _linearise(points: _Points, unknowns: _Array) -> tuple[_Array, _Array]:
    """Each point's distance from its flank, and how that changes with each unknown."""
    tilt, axis, radius, pitch, left, right, phase_above, phase_below = unknowns
    along, across = _turn(points.x, points.y, tilt)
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


def _solve(points: _Points, unknowns: _Array) -> _Array:
    """Gauss-Newton, which from a sound start needs three or four rounds."""
    for _ in range(_MOST_ROUNDS):
        distances, changes = _linearise(points, unknowns)
        step, _, rank, _ = np.linalg.lstsq(changes, -distances, rcond=None)
        if rank < unknowns.size:
            break
        unknowns = unknowns + step
        if np.abs(step).max() < _SETTLED:
            return unknowns
    raise _no_screw()


def _worst(points: _Points, unknowns: _Array) -> tuple[int, float]:
    """The likeliest stray point, and its distance from the flank that the others make.

    A stray point pulls the fit after it, so its own residual understates it, and can be smaller
    than that of a good neighbour.
    """
    distances, changes = _linearise(points, unknowns)
    freedom = np.maximum(1 - (np.linalg.qr(changes)[0] ** 2).sum(axis=1), 1e-6)
    worst = int((np.abs(distances) / np.sqrt(freedom)).argmax())
    return worst, float(abs(distances[worst]) / freedom[worst])


def _wild_point(points: _Points, unknowns: _Array, flank: NDArray[np.bool_]) -> tuple[int, float]:
    """The point of `flank` that is furthest from every flank of the screw that the rest make.

    A point far enough off gets its whole flank mistaken for another, and then the good point
    beside it can look the worse.
    """
    rest = _Points(*(column[~flank] for column in points))
    unknowns = _solve(rest, unknowns)
    pitch, nearest = unknowns[3], np.full(flank.size, np.inf)
    for lean, slope in ((1.0, unknowns[4]), (-1.0, unknowns[5])):
        distances, _ = _linearise(points._replace(lean=np.full(flank.size, lean)), unknowns)
        apart = pitch / math.hypot(1, slope)
        nearest = np.minimum(nearest, np.abs(distances - apart * np.round(distances / apart)))
    wild = int(np.where(flank, nearest, -1).argmax())
    return wild, float(nearest[wild])
