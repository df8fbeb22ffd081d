"""The methods. Adding one is a new module and a line in `METHODS`."""

from typing import Any

from pydantic import BaseModel

from pitchline.calc.methods import blank, direct, hob, microscope, profile, roller, tapped, wires
from pitchline.calc.methods.method import InputSpec, Method
from pitchline.calc.notes import Invalid, Problem, quote, suggest

METHODS: dict[str, Method[Any]] = {
    "direct": direct.METHOD,
    "microscope": microscope.METHOD,
    "wires": wires.METHOD,
    "profile": profile.METHOD,
    "tapped": tapped.METHOD,
    "blank": blank.METHOD,
    "roller": roller.METHOD,
    "hob": hob.METHOD,
}


def find_method(name: object) -> Method[Any]:
    """The method of that name. Raises a ValueError that lists the known ones."""
    if isinstance(name, str) and name in METHODS:
        return METHODS[name]
    known = f"The methods are {', '.join(METHODS)}."
    if name is None:
        raise Invalid(Problem("method", f"The plan names no method. {known}", "unknown_method"))
    hint = suggest(name, METHODS)
    text = f"There is no method {quote(name)}; {hint}"
    raise Invalid(
        Problem("method", f"{text} {known}" if hint.endswith("?") else text, "unknown_method")
    )


def method_inputs(method: str) -> dict[str, InputSpec]:
    """The inputs that a method takes. Raises ValueError for an unknown method."""
    return dict(find_method(method).inputs)


def plan_models() -> dict[str, type[BaseModel]]:
    """Each method's parameters, as a model. A plan has `method` and `name` beside them."""
    return {name: method.parameters for name, method in METHODS.items()}
