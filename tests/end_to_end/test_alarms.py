from pitchline.calc import judge
from rig import wait_for
from rig.http import Web
from rig.node import MANUAL_PLAN
from rig.outages import crash_broker

WATCHED = MANUAL_PLAN.replace(
    "steps", 'alarms = { characteristics = ["pitch_diameter"], baseline = 6 }\nsteps'
)
STEADY = [14.580, 14.584, 14.578, 14.582, 14.579, 14.583]


def measure(node, values):
    for value in values:
        node.do("enter", value=value)
        node.result(node.state()["last_seq"])


def catch_up(node):
    """A command may share the daemon's turn with what came before it, but the next one cannot."""
    node.send("undo")
    node.send("undo")


def alarms(node):
    catch_up(node)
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


def test_an_alarm_that_the_broker_never_took_comes_after_a_crash(make_node, mosquitto):
    node = make_node(WATCHED + '[calc]\nserve = "none"\n', mosquitto, network="grace = 600")
    node.start()
    for seq, value in enumerate([*STEADY, 14.65], 1):
        if value == 14.65:
            crash_broker(node)  # so that the grace holds the alarm back
        node.do("enter", value=value)
        sent = node.mes.first(
            node.topic("stations/bench1/inspection"), lambda each, seq=seq: each["seq"] == seq
        )
        node.mes.publish(node.topic("stations/bench1/result"), judge(sent))
    wait_for(lambda: node.logged("alarm"), "the alarm to be raised")
    assert alarms(node) == []
    node.kill()
    node.config.write_text(node.config.read_text().replace("grace = 600", "grace = 0"))
    node.start()
    alarm = node.mes.first(node.topic("stations/bench1/alarm"))
    assert (alarm["rule"], alarm["result"]) == (1, sent["id"])
    node.stop()
    node.start()
    assert alarms(node) == [alarm]


def test_an_alarm_leaves_the_page_after_rebaseline_or_fifteen_calm_parts(make_node, mosquitto):
    web = Web()
    plan = WATCHED.replace("baseline = 6", "baseline = 6, rules = [1]")
    node = make_node(plan + web.table, mosquitto).start()

    def shown():
        catch_up(node)
        return web.metrics()["pitchline_station_alarm bench1"]

    measure(node, [*STEADY, 14.65, *[14.58] * 14])
    assert shown()
    measure(node, [14.58])
    assert not shown()
    measure(node, [14.65])
    assert shown()
    node.do("rebaseline")
    assert not shown()
