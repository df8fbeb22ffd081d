import math

import numpy as np
import pytest

from pitchline.calc import roller_table
from pitchline.calc.roller_contact import Mesh, contact_by_cubic

PLAN = {"method": "roller", "thread": "M16x2-6g", "roller_diameter": 147}
SLOPE = math.tan(math.radians(30))


def cut(radius, angle, diameter, starts):
    """Δz for the M16x2 screw, and the roller's radius there, straight from the geometry."""
    distance = (14.701 + diameter) / 2
    across, along = radius * np.sin(angle), distance - radius * np.cos(angle)
    roller_radius = np.hypot(across, along)
    advance = (angle - starts * np.arctan2(across, along)) * 2 / math.tau
    return (distance - radius - roller_radius) * SLOPE + advance, roller_radius


def test_the_cubic_and_maximisation_agree():
    ks, qs = [n / 20 for n in range(1, 20)], [0.001, 0.005, 0.02, 0.05, 0.1]
    table = roller_table(ks, qs)
    for q in qs:
        mesh = Mesh(1, 1, q, q)
        contact = mesh.contact(np.array(ks))
        by_cubic = [contact_by_cubic(k, q) for k in ks]
        assert by_cubic == pytest.approx(contact.tolist(), abs=1e-7, nan_ok=True)
        cells = [math.nan if table[k][q] is None else table[k][q] for k in ks]
        depths = mesh.overlap(np.array(ks), contact).tolist()
        assert cells == pytest.approx(depths, abs=1e-11, nan_ok=True)


def test_the_table_scales_to_a_real_roller(inspect):
    series, distance = inspect(PLAN, {}).result["series"], (14.701 + 147) / 2
    q = 2 / math.tau / (distance * SLOPE)
    table = roller_table([radius / distance for radius in series["radius"]], [q])
    scaled = [row[q] * distance * SLOPE for row in table.values()]
    assert scaled == pytest.approx(series["deviation"], abs=2e-9)


def test_the_table_has_bounds():
    assert roller_table([0.05], [0.1]) == {0.05: {0.1: None}}
    with pytest.raises(ValueError, match="between 0 and 1"):
        roller_table([1])


@pytest.mark.parametrize(("diameter", "starts"), [(147, 1), (14.701, 1), (160, 10), (100, 12)])
def test_a_corrected_roller_makes_a_straight_flank(inspect, diameter, starts):
    series = inspect(PLAN, {}, roller_diameter=diameter, roller_starts=starts).result["series"]
    relief = np.polynomial.Polynomial.fit(series["roller_radius"], series["roller_correction"], 5)
    angles = np.radians(np.linspace(-10, 10, 20_001))
    assert max(series["deviation"]) > 1e-4
    for radius, deviation in zip(series["radius"], series["deviation"], strict=True):
        depth, roller_radius = cut(radius, angles, diameter, starts)
        assert depth.max() == pytest.approx(deviation, abs=1e-8)
        assert abs((depth - relief(roller_radius)).max()) < 1e-7


@pytest.mark.parametrize(("starts", "sign"), [(1, 1), (20, -1)])
def test_the_flanks_cross_again_beyond_the_contact_line(inspect, starts, sign):
    series = inspect(PLAN, {}, roller_starts=starts).result["series"]
    contact, crossing = np.array(series["contact_angle"]), np.array(series["intersection_angle"])
    assert np.all((sign * contact > 0) & (sign * crossing > sign * contact))
    depth, _ = cut(np.array(series["radius"]), np.radians(crossing), 147, starts)
    assert depth == pytest.approx(0, abs=1e-9)


def test_a_roller_needs_no_class_and_may_have_limits(inspect):
    assert inspect(PLAN, {}, thread="M16").values == inspect(PLAN, {}).values
    assert inspect(PLAN, {}, limits={"flank_deviation": {"upper": 0.005}}).verdict == "fail"


@pytest.mark.parametrize(
    ("more", "code"),
    [
        ({"roller_starts": 400}, "no_contact"),
        ({"thread": "M16xPh60P2-6g"}, "no_contact"),
        ({"roller_diameter": 1}, "out_of_range"),
        ({"points": 1}, "bad_parameter"),
        ({"points": 10**9}, "bad_parameter"),
        ({"thread": "M16-6H"}, "wrong_side"),
    ],
)
def test_refusals(inspect, more, code):
    assert inspect(PLAN, {}, **more).refusal == code
