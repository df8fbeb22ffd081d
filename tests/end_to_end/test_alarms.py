from rig.node import MANUAL_PLAN

WATCHED = MANUAL_PLAN.replace(
    "steps", 'alarms = { characteristics = ["pitch_diameter"], baseline = 6 }\nsteps'
)
STEADY = [14.580, 14.584, 14.578, 14.582, 14.579, 14.583]


def measure(node, values):
    for value in values:
        node.do("enter", value=value)
        node.result(node.state()["last_seq"])


def alarms(node):
    """All alarms so far. The reply to a later command shows that none is still on its way."""
    node.send("undo")
    return node.mes.all(node.topic("stations/bench1/alarm"))


def test_wear_raises_an_alarm_while_the_parts_still_pass(make_node, mosquitto):
    node = make_node(WATCHED, mosquitto).start()
    measure(node, STEADY)
    node.stop()
    node.start()
    measure(node, [14.577, 14.579, 14.581, 14.583, 14.585])
    assert alarms(node) == []
    measure(node, [14.587])
    (alarm,) = alarms(node)
    assert (alarm["rule"], alarm["characteristic"], alarm["seq"]) == (3, "pitch_diameter", 12)
    assert alarm["center"] == 14.581
    assert alarm["result"] == node.result(12)["id"]
    assert {result["verdict"] for result in node.results()} == {"pass"}

    node.do("replay", from_seq=12)
    node.mes.first(node.topic("stations/bench1/result"), lambda result: result.get("replayed"))
    assert len(alarms(node)) == 1


def test_no_alarm_comes_without_a_baseline(make_node, mosquitto):
    node = make_node(WATCHED, mosquitto).start()
    measure(node, [14.58] * 7 + [14.581, 14.65])
    assert [alarm["rule"] for alarm in alarms(node)] == [1]
    node.do("rebaseline")
    measure(node, [14.65, 14.51])
    assert len(alarms(node)) == 1
