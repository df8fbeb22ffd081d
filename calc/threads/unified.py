"""Unified inch designations (ASME B1.1) and their basic sizes."""

import re
from decimal import Decimal

from pitchline.calc import tables
from pitchline.calc.threads.spelling import NUMBER, plain_number
from pitchline.calc.threads.thread import (
    FLANK_HEIGHT,
    MINOR_DEPTH,
    PITCH_DEPTH,
    Thread,
    check_size,
    round_half_up,
)

INCH = Decimal("25.4")

_DESIGNATION = re.compile(
    r"(?:(?:#|No\.?) ?(?P<number>[0-9]{1,2})"
    r"|(?P<inches>(?:[0-9]+[ .-])?[0-9]+/[0-9]+|[0-9]*\.[0-9]+|[0-9]+)(?P<mark> ?(?:\"|in))?)"
    rf"(?:(?:[ -]| ?x ?)(?P<tpi>{NUMBER})(?![0-9AB])(?: ?TPI)?)?"
    r"(?:[ -]?UNR?(?P<series>C|F|EF|S|))?"
    r"(?:(?:[ -]|(?<=[A-Z]))(?P<classes>[0-9][AB](?:/[0-9][AB])?)"
    rf"(?:(?: ?x ?|[ -])(?:[0-9]+[ -])?[0-9./]+\"?)?)?",
    re.IGNORECASE | re.ASCII,
)
# Older drawings write 4.5 threads per inch as a fraction: 2-4 1/2 UNC.
_HALF_THREAD = re.compile(r"(?<=[0-9\"]-4)[ -]1/2")
_GRADED = ("UNC", "UNF", "UNEF")
# The constant-pitch series: threads per inch, and the smallest and largest size of each.
_CONSTANT_PITCH = {
    4: (2.5, 6),
    6: (1.375, 6),
    8: (1, 6),
    12: (0.5625, 6),
    16: (0.375, 6),
    20: (0.25, 3),
    28: (0.25, 1.5),
    32: (0.25, 1),
}
_LARGEST_NUMBER = 12
_CUT_OFF = Decimal("0.0005")


def parse(text: str) -> Thread:
    """Read a tidied designation that starts with an inch size."""
    match = _DESIGNATION.fullmatch(_HALF_THREAD.sub(".5", text))
    if not match:
        raise ValueError("write it like M16-6g, 1/4-20 UNC-2A, G1/2 A or Tr22x5")
    label, diameter = _read_size(match)
    series = None if match["series"] is None else f"UN{match['series'].upper()}"
    tpi = _read_tpi(match["tpi"], series, label, diameter)
    series = series or _standard_series(diameter, tpi)
    pitch = float(INCH / tpi)
    check_size(float(diameter * INCH), pitch)
    internal, external = _read_fit((match["classes"] or "").upper())
    return Thread(
        family="unified",
        size=f"{label}-{plain_number(tpi)} {series}",
        diameter=float(diameter * INCH),
        pitch=pitch,
        pitch_diameter=float(round_half_up(diameter - PITCH_DEPTH / tpi, 4) * INCH),
        minor_diameter=float(round_half_up(diameter - MINOR_DEPTH / tpi, 4) * INCH),
        angle=60.0,
        flank_height=FLANK_HEIGHT * pitch,
        internal_class=internal,
        external_class=external,
        series=series,
    )


def _read_size(match: re.Match[str]) -> tuple[str, Decimal]:
    number = match["number"]
    if number is None and _is_bare_number(match):
        number = match["inches"]
    if number is not None:
        if int(number) > _LARGEST_NUMBER or number == "00":
            raise ValueError(f"numbered sizes run from #0 to #{_LARGEST_NUMBER}")
        return f"#{int(number)}", _numbered(int(number))
    if "/" not in match["inches"]:
        size = Decimal(match["inches"])
        # Drawings cut 5/16 to .312 or .313. Only a graded series shows that no special is meant.
        sixteenths = round_half_up(size * 16, 0) / 16
        if f"UN{match['series']}".upper() in _GRADED and abs(size - sixteenths) == _CUT_OFF:
            size = sixteenths
        return plain_number(size), size
    *whole, above, below = (int(part) for part in re.split("[ ./-]", match["inches"]))
    if not 0 < above < below:
        raise ValueError("write a size above one inch like 1 1/8")
    return " ".join([*map(str, whole), f"{above}/{below}"]), sum(whole) + Decimal(above) / below


def _numbered(number: int) -> Decimal:
    return Decimal("0.060") + Decimal("0.013") * number


def _is_bare_number(match: re.Match[str]) -> bool:
    """10-32 is #10, and 1-8 is one inch: a numbered size has no pitch coarser than its UNC."""
    size = match["inches"]
    if match["mark"] or not size.isdigit() or int(size) > _LARGEST_NUMBER:
        return False
    pitches = _graded_pitches(_numbered(int(size)))
    if match["tpi"]:
        return bool(pitches) and Decimal(match["tpi"]) >= min(pitches.values())
    if pitches and _graded_pitches(Decimal(size)):
        raise ValueError(f'{size} could be #{size} or {size}"; give the threads per inch')
    return bool(pitches)


def _read_tpi(typed: str | None, series: str | None, label: str, diameter: Decimal) -> Decimal:
    if series in _GRADED:
        standard = _graded_pitches(diameter).get(series)
        if standard is None:
            raise ValueError(f"{label} is not a size of {series}; give the pitch, with UN or UNS")
        if typed and Decimal(typed) != standard:
            raise ValueError(
                f"{label} {series} has {standard} threads per inch, not {typed}; "
                "correct one of them, or leave the series out"
            )
        return standard
    if not typed or not Decimal(typed):
        raise ValueError("a size alone is ambiguous; give a series or pitch, as in 1/2-13 UNC")
    return Decimal(typed)


def _graded_pitches(diameter: Decimal) -> dict[str, Decimal]:
    for row in tables.rows("unified_series"):
        if Decimal(row["diameter_in"]) == diameter:
            return {series: Decimal(row[series]) for series in _GRADED if row[series]}
    return {}


def _standard_series(diameter: Decimal, tpi: Decimal) -> str:
    for series, standard in _graded_pitches(diameter).items():
        if standard == tpi:
            return series
    # Standard sizes go by sixteenths up to two inches, and by eighths above.
    listed = float(diameter * (16 if diameter <= 2 else 8)).is_integer()
    for constant, (smallest, largest) in _CONSTANT_PITCH.items():
        if listed and tpi == constant and smallest <= diameter <= largest:
            return "UN"
    return "UNS"


def _read_fit(text: str) -> tuple[str | None, str | None]:
    classes = text.split("/") if text else []
    by_side = {name[1]: name for name in classes}
    if len(by_side) < len(classes) or any(name[0] not in "123" for name in classes):
        raise ValueError("the classes are 1A to 3A for a screw and 1B to 3B for a nut")
    return by_side.get("B"), by_side.get("A")
