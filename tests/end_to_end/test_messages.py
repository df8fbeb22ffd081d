"""Messages that are late, repeated, forged, broken or never answered."""

import json
import signal

from pitchline.calc import judge
from rig import wait_for
from rig.node import MANUAL_PLAN
from rig.outages import (
    crash_both,
    enter_parts,
    journal_count,
    wait_until_drained,
    wait_until_served,
)

NO_WORKER = MANUAL_PLAN + '[calc]\nserve = "none"\n'
INSPECTION = {
    "plan": {"method": "direct", "thread": "M16-6g"},
    "values": {"pitch_diameter": [14.6]},
}


def station(node, leaf):
    return node.topic(f"stations/bench1/{leaf}")


def test_a_command_acts_once_and_never_late(make_node, either_broker):
    node = make_node(MANUAL_PLAN, either_broker).start()
    reply = node.do("enter", id="once", value=14.6)
    assert node.send("enter", id="once", value=14.6) == reply
    node.result(1)
    crash_both(node)
    assert node.send("enter", id="once", value=14.6) == reply
    assert "another command" in node.send("enter", id="once", value=14.5)["error"]
    assert journal_count(node, "parts") == 1


def test_a_retained_command_is_refused_and_a_missed_one_is_not_queued(make_node, mosquitto):
    node = make_node(MANUAL_PLAN, mosquitto).start()
    node.kill()
    enter = {"action": "enter", "value": 14.6}
    node.mes.publish(station(node, "command"), {"id": "missed", **enter})
    node.mes.publish(station(node, "command"), {"id": "kept", **enter}, retain=True)
    node.start()
    node.do("start", part="A")
    refusal, _ = node.mes.all(station(node, "reply"))
    assert (refusal["id"], refusal["ok"]) == ("kept", False)
    assert "retained" in refusal["error"]
    assert journal_count(node, "parts") == 0


def test_a_command_retained_by_the_embedded_broker_does_not_act_on_a_new_journal(make_node):
    node = make_node(MANUAL_PLAN).start()
    command = {"id": "kept", "action": "enter", "value": 14.6}
    node.mes.publish(station(node, "command"), command, retain=True)
    node.result(1)
    node.stop()
    (node.state_folder / "journal.db").unlink()  # which forgets the command's id
    node.start()
    wait_until_served(node)
    assert journal_count(node, "parts") == 0


def test_an_inspection_is_sent_until_a_result_repeats_it(make_node, either_broker):
    node = make_node(NO_WORKER + '[stations.bench2]\nplan = "typed"\n', either_broker).start()
    node.do("start", part="A", tags={"batch": "L7"})
    node.do("enter", value=14.4)
    inspection = node.mes.first(station(node, "inspection"))
    result = judge(inspection)
    forgeries = [
        judge({**inspection, "values": {"pitch_diameter": [14.6]}}),
        {**result, "plan": {**result["plan"], "thread": "M16-8g"}},
        {**result, "part": "B"},
        {**result, "seq": 2},
        {**result, "tags": {}},
        {**result, "time": "2020-01-01T00:00:00Z"},
        {**result, "verdict": "fine"},
        {**result, "characteristics": {"pitch_diameter": 14.4}},
    ]
    for forgery in forgeries:
        node.mes.publish(station(node, "result"), forgery)
    node.mes.publish(node.topic("stations/bench2/result"), result)
    status = node.status(lambda status: status["refused_messages"] == len(forgeries) + 1)
    assert status["pending_inspections"] == 1

    wait_for(lambda: len(node.mes.raw(station(node, "inspection"))) > 1, "the inspection again")
    assert node.mes.all(station(node, "inspection"))[1] == inspection
    node.status(lambda status: "calc worker" in (status["error"] or ""))

    node.mes.publish(station(node, "result"), result)
    node.status(lambda status: status["backlog"] == 0 and not status["error"])
    node.mes.publish(station(node, "result"), {**result, "verdict": "pass"})
    node.do("replay", from_seq=1)
    replayed = node.mes.first(station(node, "result"), lambda each: each.get("replayed"))
    assert replayed == {**result, "replayed": True}


def test_a_part_gets_its_result_after_its_station_has_left_the_file(make_node, mosquitto):
    node = make_node(NO_WORKER, mosquitto).start()
    node.do("enter", value=14.6)
    node.stop()
    node.write(MANUAL_PLAN.replace("bench1", "bench2"))
    node.start()
    assert node.result(1)["verdict"] == "pass"
    node.status(lambda status: status["online"] and status["pending_inspections"] == 0)


def test_unusable_messages_are_refused_and_counted_on_every_topic(make_node, either_broker):
    node = make_node(MANUAL_PLAN, either_broker).start()
    plausible = {**INSPECTION, "id": "x", "verdict": "pass", "characteristics": {}}
    unusable = [
        b'{"id": "x", ',
        b'{"id": "\xff\xfe"}',
        b"[1, 2]",
        json.dumps({**plausible, "part": "x" * (1 << 20)}).encode(),
        b'{"a":' * 40 + b"1" + b"}" * 40,
        b"[" * 100_000,
        json.dumps({**plausible, "values": {"pitch_diameter": [14.6] * 10_001}}).encode(),
        json.dumps({**plausible, "tags": [0] * 200_000}).encode(),
    ]
    count = 0
    for leaf in ("command", "inspection", "result"):
        for payload in unusable:
            node.mes.publish(station(node, leaf), payload)
        count += len(unusable)
        status = node.status(lambda status, count=count: status["refused_messages"] >= count)
        assert status["refused_messages"] == count
        assert status["last_refusal"].startswith(station(node, leaf))
    answers = node.mes.raw(station(node, "result"))
    (answer,) = (json.loads(each.payload) for each in answers if b"calc_version" in each.payload)
    assert (answer["verdict"], answer["notes"][0]["code"]) == ("invalid", "too_many_values")

    node.mes.forget()
    node.do("enter", value=14.6)
    wait_until_drained(node)


def test_an_inspection_of_another_schema_is_invalid(make_node, either_broker):
    node = make_node(MANUAL_PLAN, either_broker).start()
    schemas = [2, 0, "1", True, None, [1], 1]
    for number, schema in enumerate(schemas):
        node.mes.publish(
            station(node, "inspection"), {**INSPECTION, "id": number, "schema": schema}
        )
    node.mes.first(station(node, "result"), lambda result: result["id"] == 6)
    *refused, judged = node.results()
    assert [result["verdict"] for result in refused] == ["invalid"] * 6
    assert "schema" in refused[0]["reason"]
    assert judged["verdict"] == "pass"


def test_two_workers_share_the_load_and_one_may_die(make_node, mosquitto):
    workers = [make_node('[calc]\nserve = "all"\n', mosquitto, name).start() for name in "ab"]
    node = make_node(NO_WORKER, mosquitto).start()
    enter_parts(node, 40)
    wait_until_drained(node)

    def heard(leaf):
        return sorted(each["seq"] for each in node.mes.all(station(node, leaf)))

    wait_for(lambda: heard("result") == heard("inspection"), "one result for each inspection")

    # A frozen worker keeps its share, which shows that it has one, and dies holding it.
    workers[0].process.send_signal(signal.SIGSTOP)
    enter_parts(node, 20)
    node.mes.first(station(node, "result"), lambda result: result["seq"] > 58)
    assert journal_count(node, "parts WHERE pending") > 0
    workers[0].kill()
    wait_for(lambda: set(heard("result")) == set(range(1, 61)), "every result")
    wait_until_drained(node)
