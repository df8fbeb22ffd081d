import math
import random
import re

import pytest

PLAN = {"method": "profile", "thread": "M16-6g", "pitches": 5}


def screw(rng, *, d2=14.58, pitch=2.0, angles=(30, 30), tilt=0.0, noise=0.0, **sampling):
    """Points on the flanks of a screw that lies anywhere on the stage, the flanks shuffled."""
    ridges, each = sampling.get("ridges", (0, 2, 5)), sampling.get("each", 2)
    phase, flanks = rng.uniform(0, pitch), []
    for side in sampling.get("sides", (1, -1)):
        for ridge in ridges:
            middle = phase + (ridge + (side < 0) / 2) * pitch
            for edge, angle in zip((-1, 1), angles, strict=True):
                low, high = rng.uniform(-0.2, -0.12) * pitch, rng.uniform(0.15, 0.25) * pitch
                heights = [low + (high - low) * n / (each - 1) for n in range(each)]
                widths = [pitch / 4 - h * math.tan(math.radians(angle)) for h in heights]
                flank = [
                    complex(middle + edge * width, side * (d2 / 2 + height))
                    for width, height in zip(widths, heights, strict=True)
                ]
                flanks.append(rng.sample(flank, each))
    rng.shuffle(flanks)
    turn = complex(math.cos(math.radians(tilt)), math.sin(math.radians(tilt)))
    origin = complex(rng.uniform(-200, 200), rng.uniform(-200, 200))
    points = [origin + turn * point for flank in flanks for point in flank]
    return {
        "x": [point.real + rng.gauss(0, noise) for point in points],
        "y": [point.imag + rng.gauss(0, noise) for point in points],
    }


@pytest.mark.parametrize(
    ("thread", "d2", "pitch", "half", "sampling"),
    [
        ("M16-6g", 14.58, 2.004, 30, {"ridges": (0, 1)}),
        ("M16-6g", 14.58, 1.99, 30, {"each": 5}),
        ("M3-6g", 2.62, 0.5005, 30, {"ridges": (0, 70, 150, 151)}),
        ("M100x1-6g", 99.25, 1.001, 30, {}),
        ("M1-6h", 0.82, 0.25, 30, {}),
        ("G1/2 A", 19.7, 1.815, 27.5, {}),
        ("Tr22x18(P6)", 18.8, 6.01, 15, {}),
    ],
)
@pytest.mark.parametrize("tilt", [-3, 0, 3])
def test_exact_points_give_the_screw_back(inspect, thread, d2, pitch, half, sampling, tilt):
    angles, each = (half + 0.7, half - 0.4), sampling.get("each", 2)
    points = screw(random.Random(1), d2=d2, pitch=pitch, angles=angles, tilt=tilt, **sampling)
    found = inspect(PLAN, points, thread=thread, points_per_flank=each).values
    truth = {"pitch_diameter": d2, "pitch": pitch, "axis_tilt": tilt, "fit_residual": 0}
    truth |= {"half_angle_error_left": 0.7, "half_angle_error_right": -0.4}
    assert {name: found[name] for name in truth} == pytest.approx(truth, abs=1e-7)


def test_a_micron_of_noise_on_24_points_costs_under_two(inspect):
    rng, errors = random.Random(2), []
    for trial in range(400):
        tilt = rng.uniform(-3, 3) if trial % 4 else 3
        points = screw(rng, tilt=tilt, noise=0.001, angles=(30.2, 29.9))
        assert len(points["x"]) == 24
        errors.append(abs(inspect(PLAN, points).values["pitch_diameter"] - 14.58))
    assert sum(error <= 0.002 for error in errors) >= 0.95 * len(errors)


@pytest.mark.parametrize("burr", [0.03, -0.1, 0.3, -0.6, 0.9])
def test_the_note_names_the_stray_point(inspect, burr):
    for point in range(24):
        points = screw(random.Random(point), tilt=2, noise=0.001)
        points["x"][point] += burr
        judged = inspect(PLAN, points)
        assert judged.refusal == "point_off_flank"
        assert int(re.match(r"Point (\d+)", judged.result["reason"])[1]) == point + 1


@pytest.mark.parametrize(("axis", "slip"), [("x", -0.7), ("x", 100.3), ("y", 3.1), ("y", -900)])
@pytest.mark.parametrize("each", [2, 3])
def test_a_wild_point_is_named_even_among_the_fewest_flanks(inspect, axis, slip, each):
    for point in range(8 * each):
        points = screw(random.Random(point), tilt=-2.5, ridges=(0, 3), each=each)
        points[axis][point] += slip
        judged = inspect(PLAN, points, points_per_flank=each)
        assert judged.refusal == "point_off_flank"
        assert judged.result["reason"].startswith(f"Point {point + 1} ")


def test_a_wild_point_is_measured_from_its_own_flank(inspect):
    points = screw(random.Random(7))
    points["x"][4] += 10.5
    assert "lies 9.0933 mm off" in inspect(PLAN, points).result["reason"]  # 10.5·cos 30°


def test_a_point_within_max_residual_is_kept(inspect):
    points = screw(random.Random(3))
    points["x"][7] += 0.03
    assert inspect(PLAN, points, max_residual=0.03).values["fit_residual"] > 0.002


def test_the_pitch_error_is_scaled_to_the_engagement(inspect):
    points = screw(random.Random(4), pitch=2.001)
    assert inspect(PLAN, points).values["pitch_error"] == pytest.approx(0.005)
    assert inspect(PLAN, points, engagement=16).values["pitch_error"] == pytest.approx(0.008)
    assert inspect(PLAN, points, pitches=3).codes == ["short_span"]


@pytest.mark.parametrize(
    ("shape", "code"),
    [
        ({"tilt": 4}, "out_of_range"),
        ({"tilt": -8}, "out_of_range"),
        ({"sides": (1, 1)}, "too_few_flanks"),
        ({"ridges": (1, 1)}, "too_few_flanks"),
        ({"ridges": (1,)}, "wrong_count"),
        ({"pitch": 1.5}, "point_off_flank"),
    ],
)
def test_points_outside_the_methods_range(inspect, shape, code):
    assert inspect(PLAN, screw(random.Random(5), **shape)).refusal == code


def test_other_refusals(inspect):
    points = screw(random.Random(6))
    assert inspect(PLAN, points, thread="M16-6H").refusal == "wrong_side"
    assert inspect(PLAN, points | {"y": points["y"][:-2]}).refusal == "wrong_count"
    assert inspect(PLAN, points | {"pitch_error": [0]}).refusal == "given_twice"
    assert inspect(PLAN, {"x": [1] * 24, "y": [2] * 24}).refusal == "out_of_range"
