"""Angles as people read them off an eyepiece and write them down."""

import re

from pitchline.calc.notes import quote

_LONGEST = 64
_MARKS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("′’‘´`ʹ", "'")
    | dict.fromkeys("″”“ʺ", '"')
    | dict.fromkeys("−–", "-")
    | {",": "."}
)
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_DECIMAL = re.compile(rf"[+-]?{_NUMBER}(?:e[+-]?[0-9]{{1,2}})?")
_KEYPAD = re.compile(rf"^([+-]?[0-9]+)[ :]([0-9]+)[ :]({_NUMBER})$")
# The last mark is often left off, as in 29°58 or 29°58'30.
_SEXAGESIMAL = re.compile(
    rf"""([+-]?)\s*(?:({_NUMBER})\s*°\s*)?(?:({_NUMBER})\s*(?:'\s*|$))?(?:({_NUMBER})\s*"?)?"""
)


def parse_angle(text: str) -> float:
    """Degrees from `29.975`, `29,975`, `29°58'30"` or `29 58 30`; else raises ValueError."""
    plain = text.strip().lower().translate(_MARKS).replace("''", '"').replace("deg", "°")
    short = len(plain) <= _LONGEST
    if short and _DECIMAL.fullmatch(plain):
        return float(plain)
    match = _SEXAGESIMAL.fullmatch(_KEYPAD.sub(r"\1°\2'\3", plain)) if short else None
    fields = match.groups()[1:] if match else ()
    given = [field for field in fields if field]
    if not match or not given or any("." in field for field in given[:-1]):
        raise ValueError(f"{quote(text)} is not an angle; write it as 29.975 or 29°58'30\".")
    if any(float(field) >= 60 for field in given[1:]):
        raise ValueError(f"{quote(text)} is not an angle; minutes and seconds stay below 60.")
    degrees = sum(float(field or 0) / 60**place for place, field in enumerate(fields))
    return round(-degrees if match[1] == "-" else degrees, 10) + 0.0


def format_minutes(degrees: float) -> str:
    """An angle error in arc minutes with its sign: -0.5 gives `-30.0′`."""
    minutes = round(degrees * 60, 1)
    return f"{minutes:+.1f}′" if minutes else "0.0′"
