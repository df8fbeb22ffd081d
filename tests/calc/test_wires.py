import pytest

from pitchline.calc import check_plan

SCREW = {"method": "wires", "thread": "M16-6g", "wire": 1.1547}


def test_the_reference_plug(inspect):
    judged = inspect(SCREW, {"over_wires": [61.3458 + 3.2030]}, thread="M64x6-6g", wire=3.2030)
    assert judged.values["pitch_diameter"] == pytest.approx(60.1336, abs=5e-5)


@pytest.mark.parametrize("side", [{}, {"side": "internal"}])
def test_the_reference_ring(inspect, side):
    judged = inspect(SCREW, {"ball_centres": [17.6161]}, thread="Tr22x18(P6)", wire=3.1058, **side)
    assert judged.values["pitch_diameter"] == pytest.approx(18.9749, abs=5e-5)


def test_every_reading_is_judged_and_the_largest_starts_the_virtual_diameter(inspect):
    judged = inspect(SCREW, {"over_wires": [16.2, 16.35], "pitch_error": [0]})
    size = judged.result["characteristics"]["pitch_diameter"]
    assert size["min"] < size["lower"] < size["value"]
    assert (judged.verdict, judged.values["virtual_pitch_diameter"]) == ("fail", size["max"])


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ({}, "missing_input"),
        ({"ball_centres": [15.1]}, "wrong_side"),
        ({"ball_centres": [15.1], "over_wires": [16.3]}, "given_twice"),
        ({"over_wires": [16.3, 15.56]}, "wire_off_flanks"),
        ({"over_wires": [17.74]}, "wire_off_flanks"),
    ],
)
def test_refusals(inspect, values, code):
    assert inspect(SCREW, values).refusal == code


def test_contact_just_on_the_flanks_is_judged(inspect):
    assert inspect(SCREW, {"over_wires": [15.57, 17.73]}).verdict == "fail"


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        # Over the smallest good screw, these wires read 15.9605 and 15.9635; the crests, 15.962.
        ({"wire": 1.0627}, ["wire_below_crests"]),
        ({"wire": 1.0637}, []),
        ({"wire": 1.0637, "limits": {"pitch_diameter": {"lower": 14.49}}}, ["wire_below_crests"]),
        ({"wire": 3}, ["wire_off_flanks"]),
        ({"wire": 1e9}, ["wire_off_flanks"]),
        ({"wire": 1e-6}, ["wire_off_flanks"]),
    ],
)
def test_a_wrong_wire_is_caught_before_measuring(change, codes):
    assert [problem.code for problem in check_plan(SCREW | change)] == codes
