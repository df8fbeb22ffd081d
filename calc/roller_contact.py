"""Where two helical flanks on parallel axes cut deepest into each other."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

_WIDEST_CONTACT = math.radians(60)
# Shares of a range to search, closest together near 0, where contact usually is.
_STEPS = np.linspace(0, 1, 201) ** 2
_HALVINGS = 52


@dataclass(frozen=True)
class Mesh:
    """A body and its mate, `distance` apart.

    `slope` is the tangent of the half-angle; each twist is a lead for one radian. Radii and
    angles are the body's, and an angle counts from the line between the axes.
    """

    distance: float
    slope: float
    twist: float
    mate_twist: float

    def from_mate(self) -> "Mesh":
        """The same overlap, by the mate's radius and angle."""
        return Mesh(self.distance, self.slope, -self.mate_twist, -self.twist)

    def overlap(self, radius: _Array, angle: _Array) -> _Array:
        """How far the two flanks overlap along the axis."""
        mate_radius = self._mate_radius(radius, angle)
        mate_angle = np.arctan2(radius * np.sin(angle), self.distance - radius * np.cos(angle))
        # distance − radius − mate_radius, in a form that keeps its digits near the centre line.
        apart = self._spread(radius, angle) / (self.distance - radius + mate_radius)
        return self.twist * angle - self.mate_twist * mate_angle - apart * self.slope

    def contact(self, radius: _Array) -> _Array:
        """The angle of the overlap's maximum nearest 0; NaN if there is none within ±60°."""
        angles = np.concatenate([-_STEPS[:0:-1], _STEPS]) * _WIDEST_CONTACT
        rising = self._rate(radius[:, None], angles) > 0
        peaks = rising[:, :-1] & ~rising[:, 1:]
        nearest = np.where(peaks, np.abs(angles[:-1] + angles[1:]), np.inf).argmin(axis=1)
        found = _bisect(lambda at: self._rate(radius, at), angles[nearest], angles[nearest + 1])
        return np.where(peaks.any(axis=1), found, np.nan)

    def crossing(self, radius: _Array, contact: _Array) -> _Array:
        """The angle beyond `contact` where the overlap is back at 0; NaN if it never is."""
        angles = contact[:, None] + np.outer(np.copysign(np.pi, contact) - contact, _STEPS)
        clear = self.overlap(radius[:, None], angles[:, 1:]) <= 0
        row, first = np.arange(radius.size), clear.argmax(axis=1)
        found = _bisect(
            lambda at: self.overlap(radius, at), angles[row, first], angles[row, first + 1]
        )
        return np.where(clear.any(axis=1), found, np.nan)

    def _rate(self, radius: _Array, angle: _Array) -> _Array:
        """The overlap's derivative by the angle."""
        mate_radius = self._mate_radius(radius, angle)
        mate_rate = radius * (self.distance * np.cos(angle) - radius) / mate_radius**2
        parting = self.distance * radius * np.sin(angle) / mate_radius
        rate: _Array = self.twist - self.mate_twist * mate_rate - parting * self.slope
        return rate

    def _spread(self, radius: _Array, angle: _Array) -> _Array:
        spread: _Array = 4 * self.distance * radius * np.sin(angle / 2) ** 2
        return spread

    def _mate_radius(self, radius: _Array, angle: _Array) -> _Array:
        return np.sqrt((self.distance - radius) ** 2 + self._spread(radius, angle))


def _bisect(function: Callable[[_Array], _Array], positive: _Array, other: _Array) -> _Array:
    """The root between each place where the function is positive and one where it is not."""
    for _ in range(_HALVINGS):
        middle = (positive + other) / 2
        above = function(middle) > 0
        positive, other = np.where(above, middle, positive), np.where(above, other, middle)
    return other


def contact_by_cubic(k: float, q: float) -> float:
    """The contact angle for equal leads, in closed form; NaN if there is none within ±60°.

    `k` is radius / distance, and `q` is twist / (distance · slope).
    """
    if k == 0.5:
        return 0.0  # The lead angles agree; the root is c = 1, where acos magnifies rounding.
    roots = np.roots(
        [
            2 * k**3,
            -(k**2) * (1 + k**2 + 9 * q**2),
            2 * k * (6 * q**2 * k**2 + 3 * q**2 - k**2),
            k**2 * (1 + k**2) - q**2 * (1 + 2 * k**2) ** 2,
        ]
    )
    # The other roots came in when the condition for a maximum was squared.
    cosines = [root.real for root in roots if abs(root.imag) < 1e-9 and abs(root) <= 1 + 1e-12]
    angle = math.acos(min(max(cosines), 1.0)) if cosines and max(cosines) > 0 else math.inf
    return math.copysign(angle, 0.5 - k) if angle <= _WIDEST_CONTACT else math.nan
