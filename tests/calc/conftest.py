from typing import NamedTuple

import pytest

from pitchline.calc import judge


class Judged(NamedTuple):
    """A result, with short ways to the parts that tests look at."""

    result: dict

    @property
    def verdict(self):
        return self.result["verdict"]

    @property
    def codes(self):
        return [note["code"] for note in self.result["notes"]]

    @property
    def refusal(self):
        assert self.verdict == "invalid", self.result["reason"]
        return self.codes[0]

    @property
    def values(self):
        assert self.verdict != "invalid", self.result["reason"]
        return {name: entry["value"] for name, entry in self.result["characteristics"].items()}

    def limits(self, name):
        entry = self.result["characteristics"][name]
        return entry["lower"], entry["upper"]


@pytest.fixture(scope="session")
def inspect():
    """Judge `values` under `plan`, with any keywords as further parameters."""
    return lambda plan, values, **more: Judged(judge({"plan": plan | more, "values": values}))
