import pytest

from pitchline.calc import format_minutes, parse_angle


@pytest.mark.parametrize(
    "text",
    ["29.975", " 29,975° ", "29°58'30\"", "29° 58′ 30″", "29º58’30”", "29°58'30''", "29°58,5'"],
)
def test_spellings_of_one_angle(text):
    assert parse_angle(text) == 29.975


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("-0°30'", -0.5),
        ("−1°15", -1.25),
        ("90'", 1.5),
        ("29 58 30", 29.975),
        ("-0:30:0", -0.5),
        ('30°36"', 30.01),
    ],
)
def test_signs_and_missing_fields(text, degrees):
    assert parse_angle(text) == degrees


@pytest.mark.parametrize(
    "text",
    [
        "",
        "-",
        "°",
        "nan",
        "inf",
        "1e999",
        "29°60'",
        "29.5°10'",
        "29 58",
        "29:60:00",
        "1_0",
        "9" * 400,
    ],
)
def test_what_is_no_angle(text):
    with pytest.raises(ValueError, match="not an angle"):
        parse_angle(text)


def test_minutes_carry_their_sign():
    assert [format_minutes(d) for d in (-0.5, 0.2, -1e-9)] == ["-30.0′", "+12.0′", "0.0′"]
