"""Text commands that work simulated devices from outside, one to a line."""

import math
import shlex
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from pitchline.simulators.instruments.device import Device
from pitchline.simulators.instruments.faults import Faults
from pitchline.simulators.instruments.gauge import Gauge, Scanner

_Kind = TypeVar("_Kind", bound=Device)
_SWITCHES = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
USAGE = {
    "set": "set NAME[.CHANNEL] VALUE",
    "press": "press NAME[.CHANNEL]",
    "withdraw": "withdraw NAME[.CHANNEL]",
    "scan": "scan NAME CODE",
    "fault": "fault NAME FAULT[=VALUE]...",
    "once": "once NAME FAULT[=VALUE]...",
    "clear": "clear NAME",
    "unplug": "unplug NAME",
    "plug": "plug NAME",
    "held": "held NAME",
}


class Console:
    """Works `instruments`. `addresses` gives the wire address of each `instrument.channel`."""

    def __init__(
        self, instruments: Mapping[str, Device], addresses: Mapping[str, str] | None = None
    ) -> None:
        self._instruments = instruments
        self._addresses = addresses or {}

    def obey(self, line: str) -> dict[str, Any]:
        """Carry out one command. The reply has `ok`, and `error` when that is false."""
        try:
            return {"ok": True, **(self._carry_out(shlex.split(line)) or {})}
        except ValueError as error:
            return {"ok": False, "error": str(error)}

    def _carry_out(self, words: list[str]) -> dict[str, Any] | None:
        if len(words) < 2 or words[0] not in USAGE:
            raise ValueError(f"the commands are: {'; '.join(USAGE.values())}")
        verb, source, *rest = words
        name, _, named = source.partition(".")
        if name not in self._instruments:
            raise ValueError(f"no instrument {name!r}: use one of {', '.join(self._instruments)}")
        expected = USAGE[verb].split()[2:]
        if len(rest) != len(expected) and not (rest and USAGE[verb].endswith("...")):
            raise ValueError(f"write it as: {USAGE[verb]}")
        device, channel = self._instruments[name], self._addresses.get(source, named or None)
        actions: dict[str, Callable[[], dict[str, Any] | None]] = {
            "set": lambda: device.set(_number(rest[0]), channel),
            "press": lambda: _as(Gauge, device, verb).press(channel),
            "withdraw": lambda: _as(Gauge, device, verb).withdraw(channel),
            "scan": lambda: _as(Scanner, device, verb).scan(rest[0]),
            "fault": lambda: setattr(device, "faults", _with(device.faults, rest)),
            "once": lambda: device.script([_with(device.faults, rest)]),
            "clear": lambda: _clear(device),
            "unplug": device._plugged().unplug,
            "plug": device._plugged().plug,
            "held": lambda: _last_held(device),
        }
        return actions[verb]()


def _as(kind: type[_Kind], device: Device, verb: str) -> _Kind:
    if not isinstance(device, kind):
        raise ValueError(f"only a {kind.__name__.lower()} can {verb}")
    return device


def _clear(device: Device) -> None:
    device.faults = Faults()
    device.script([])


def _last_held(device: Device) -> dict[str, Any]:
    held = next((answer.held for answer in reversed(device.answers)), {})
    return {"held": {name: value if math.isfinite(value) else None for name, value in held.items()}}


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def _with(faults: Faults, settings: list[str]) -> Faults:
    changes: dict[str, Any] = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        name = name.replace("-", "_")
        changes[name] = _fault_value(name, text.lower())
    return replace(faults, **changes)


def _fault_value(name: str, text: str) -> object:
    kinds = {field.name: field.type for field in fields(Faults)}
    if name not in kinds:
        raise ValueError(f"no fault {name!r}: use one of {', '.join(kinds)}")
    if kinds[name] is bool or (name == "error" and not text.isdecimal()):
        if text and text not in _SWITCHES:
            raise ValueError(f"write {name}, or {name}=off")
        return _SWITCHES[text or "on"]
    try:
        if kinds[name] is bytes and text:
            return bytes.fromhex(text)
        amount = int(text) if kinds[name] is int else _number(text)
    except ValueError:
        amount = -1
    if not 0 <= amount < math.inf:
        example = {"noise": "ff00 (bytes in hex)", "truncate": "2 (bytes)"}.get(
            name, "0.3 (seconds)"
        )
        raise ValueError(f"write it as {name}={example}")
    return amount
