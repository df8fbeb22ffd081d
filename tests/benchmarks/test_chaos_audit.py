"""The audit is given a sound run, then that run with each kind of loss."""

import copy
from collections import Counter

import pytest

from benchmarks.chaos.audit import Capture, Evidence, Part, audit
from benchmarks.chaos.kills import schedule


@pytest.fixture
def run():
    parts, results = [], []
    for station in ("a", "b"):
        for seq in (1, 2, 3):
            name, size = f"{station}{seq}", 14 + len(parts)
            captures = [Capture("d2", size), Capture("d2", size + 0.1), Capture("d", size + 0.2)]
            parts.append(Part(station, name, captures, finished=True))
            values = {"d2": [size, size + 0.1], "d": [size + 0.2]}
            results.append(
                {"id": f"id-{name}", "station": station, "epoch": "e", "seq": seq, "part": name}
                | {"values": values, "verdict": "pass"}
            )
    replies = [{"id": "c1", "ok": True}, {"id": "c2", "ok": False}]
    return Evidence(parts, results, [], replies, {"a": 3, "b": 3})


def kinds(run):
    return {finding.kind for finding in audit(run)}


def test_a_sound_run_may_have_repeats_replays_and_any_order(run):
    run.heard.extend(copy.deepcopy(run.delivered) * 2)
    run.heard.append(dict(reversed(run.delivered[0].items())) | {"replayed": True})
    run.replies.append(dict(run.replies[0]))
    run.delivered.reverse()
    assert audit(run) == []


@pytest.mark.parametrize("index", [0, 1, 2], ids=["first", "middle", "last"])
def test_a_missing_result(run, index):
    lost = run.delivered.pop(index)
    assert kinds(run) == {"lost part", "seq gap"}
    assert lost["part"] in audit(run)[0].text


def test_a_part_that_the_station_forgot_and_did_not_count(run):
    run.delivered.pop()
    run.last_seq["b"] = 2
    assert kinds(run) == {"lost part", "forgotten parts"}


def test_a_station_without_any_result(run):
    del run.delivered[3:]
    assert Counter(finding.kind for finding in audit(run)) == {"lost part": 3, "seq gap": 1}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"d2": [14], "d": [14.2]}, {"lost capture"}),
        ({"d2": [14, 14.1]}, {"lost capture"}),
        ({"d2": [14, 14.1, 14.1], "d": [14.2]}, {"uncaptured value"}),
        ({"d2": [14, 14.1], "d": [14.2], "d1": [13]}, {"uncaptured value"}),
        ({"d2": [14, 14], "d": [14.2]}, {"lost capture", "uncaptured value"}),
        ({"d2": [14, 14.101], "d": [14.2]}, {"lost capture", "uncaptured value"}),
        ({"d2": [14, 14.2], "d": [14.1]}, {"lost capture", "uncaptured value"}),
        ({"d2": [14.1, 14], "d": [14.2]}, {"wrong order"}),
    ],
)
def test_values_other_than_those_captured(run, values, expected):
    run.delivered[0]["values"] = values
    assert kinds(run) == expected


def test_a_capture_that_is_also_in_another_part(run):
    run.delivered[1]["values"]["d"] += run.delivered[0]["values"]["d"]
    assert kinds(run) == {"uncaptured value"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"seq": 2}, {"seq gap", "seq reused"}),
        ({"seq": 4}, {"seq gap", "seq uncounted"}),
        ({"epoch": "other"}, {"new epoch"}),
        ({"verdict": "invalid"}, {"not judged"}),
        ({"part": "generated"}, {"lost part", "unknown part"}),
    ],
)
def test_a_result_that_is_not_its_parts(run, change, expected):
    run.delivered[2].update(change)
    assert kinds(run) == expected


def test_a_part_finished_twice(run):
    run.delivered.append(run.delivered[2] | {"id": "again", "seq": 4})
    run.last_seq["a"] = 4
    assert kinds(run) == {"doubled part"}


def test_a_part_that_could_not_be_finished(run):
    run.parts.append(Part("a", "a4", [Capture("d2", 14.5)]))
    assert kinds(run) == {"unfinished part"}


@pytest.mark.parametrize("change", [{"verdict": "fail"}, {"time": "later", "replayed": True}])
def test_a_repeat_that_differs(run, change):
    run.heard.append(run.delivered[0] | change)
    assert kinds(run) == {"changed result"}


def test_a_command_with_two_answers(run):
    run.replies.append({"id": "c2", "ok": True})
    assert kinds(run) == {"changed reply"}


def test_a_subscriber_that_lets_a_repeat_through(run):
    run.delivered.append(run.delivered[0])
    assert kinds(run) == {"repeat let through"}


def test_a_result_that_only_the_witness_heard(run):
    run.heard.append(run.delivered[0] | {"id": "twin"})
    assert kinds(run) == {"not delivered"}


def test_the_seed_fixes_the_kills_and_they_cover_the_whole_run():
    kills = schedule(7, 5000, 201)
    assert kills == schedule(7, 5000, 201) != schedule(8, 5000, 201)
    assert Counter(kill.victim for kill in kills) == {"daemon": 67, "worker": 67, "broker": 67}
    released = [0, *(kill.release for kill in kills)]
    assert released[-1] == 4999
    for before, kill in zip(released, kills, strict=False):
        assert before < kill.at_part <= kill.release
