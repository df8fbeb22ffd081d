"""From an instrument's bytes to the verdict at a subscriber."""

import json

import pytest

from pitchline.simulators import Faults, Gauge, ModbusDevice, ModbusTcpPort, PtyPort, Register
from rig import pitchline, wait_for
from rig.node import MANUAL_PLAN

TABLES = """
[instruments.mic]
protocol = "digimatic"
port = "{mic}"
unit = "mm"

[instruments.spare]
protocol = "opto-rs"
port = "{spare}"
unit = "inch"

[instruments.stage]
protocol = "modbus"
port = "{stage}"
poll = {poll}
timeout = 5
channels.y = {{ address = 2, type = "int32", scale = 0.0001, unit = "mm" }}
channels.pedal = {{ address = 0, table = "discrete" }}

[plans.stud]
method = "direct"
thread = "M16-6g"
steps = [
  {{ take = {{ pitch_diameter = "mic" }}, count = 2, prompt = "Both ends" }},
  {{ take = {{ major_diameter = "stage.y" }} }},
  {{ take = {{ half_angle_left = "manual" }} }},
]

[plans.quick]
method = "direct"
thread = "M16-6g"
steps = [{{ take = {{ pitch_diameter = "stage.y" }}, count = 2 }}]

[plans.both]
method = "direct"
thread = "M16-6g"
steps = [{{ take = {{ pitch_diameter = "mic", major_diameter = "stage.y" }} }}]

[stations.bench1]
plan = "stud"
trigger = "stage.pedal"
"""


class Bench:
    def __init__(self, stack, make_node, broker, poll):
        self.mic, self.spare = Gauge("digimatic", 14.601), Gauge("opto-rs", 0.5)
        self.stage = ModbusDevice(
            {"y": Register(15.85, address=2, scale=0.0001), "pedal": Register(0, table="discrete")}
        )
        ports = {
            "mic": PtyPort(self.mic),
            "spare": PtyPort(self.spare),
            "stage": ModbusTcpPort(self.stage),
        }
        urls = {name: stack.enter_context(port).url for name, port in ports.items()}
        self.node = make_node(TABLES.format(poll=poll, **urls), broker)
        self.start()

    def start(self):
        self.node.start().health("stage")
        wait_for(lambda: min(self.mic.port.open_for, self.spare.port.open_for) > 0.3, "open ports")

    def press(self, value):
        self.mic.set(value)
        self.mic.press()
        self.node.state(lambda state: value in state["values"].get("pitch_diameter", []))


@pytest.fixture
def bench(stack, make_node, mosquitto):
    return Bench(stack, make_node, mosquitto, poll=0.02)


def test_button_pedal_and_keyboard_make_one_judged_part(stack, make_node, either_broker):
    bench = Bench(stack, make_node, either_broker, poll=0.02)
    node = bench.node
    node.do("start", part="SN-1001", tags={"batch": "L7"})
    assert node.state()["prompt"] == "Both ends"
    bench.press(14.601)
    bench.press(14.605)
    bench.stage.set(1, "pedal")
    node.state(lambda state: state["step"] == 2)
    node.do("enter", value="29°58'30\"", part="SN-1001", step=2)

    result = node.result(1)
    assert (result["part"], result["verdict"], result["tags"]) == (
        "SN-1001",
        "pass",
        {"batch": "L7"},
    )
    assert result["values"] == {
        "pitch_diameter": [14.601, 14.605],
        "major_diameter": [15.85],
        "half_angle_left": [29.975],
    }
    assert result["characteristics"]["pitch_diameter"]["value"] == 14.603
    assert [each[0]["instrument"] for each in result["sources"].values()] == [
        "mic",
        "stage",
        "manual",
    ]
    inspection = node.mes.first(node.topic("stations/bench1/inspection"))
    assert inspection.items() <= result.items()
    assert node.state(lambda state: state["last_seq"] == 1)["part"] is None
    assert node.reading("stage")["channels"]["y"] == {"value": 15.85, "unit": "mm"}


def test_a_capture_never_uses_a_reading_requested_before_it(bench):
    node, stage = bench.node, bench.stage
    node.do("start", part="a", plan="quick")
    for value in (14.55, 14.56):
        # A poll is under way with the old value when the part is moved and the command comes.
        stage.faults.delay = 0.4
        asked = len(stage.answers)
        wait_for(lambda: len(stage.answers) > asked + 1, "a slow poll")  # noqa: B023
        stage.set(value, "y")
        node.do("capture")
    assert node.result(1)["values"] == {"pitch_diameter": [14.55, 14.56]}


def test_a_capture_does_not_wait_for_the_next_poll(stack, make_node, mosquitto):
    bench = Bench(stack, make_node, mosquitto, poll=3600)
    bench.stage.set(14.6, "y")
    bench.node.do("start", part="a", plan="quick")
    topic = bench.node.topic("stations/bench1/command")
    for name in ("first", "second"):
        bench.node.mes.client.publish(topic, f'{{"id": "{name}", "action": "capture"}}', qos=1)
    assert bench.node.result(1)["values"] == {"pitch_diameter": [14.6, 14.6]}
    wait_for(lambda: bench.node.readings("stage")[-1]["seq"] == 3, "a poll for each capture")


def test_a_press_also_triggers_the_polled_channels_of_its_step(bench):
    bench.node.do("start", part="a", plan="both")
    bench.stage.set(15.9, "y")
    bench.mic.press()
    assert bench.node.result(1)["values"] == {"pitch_diameter": [14.601], "major_diameter": [15.9]}


def test_the_wrong_gauge_or_the_wrong_means_changes_nothing(bench):
    node = bench.node
    idle = node.state()
    bench.spare.press()
    state = node.state(lambda state: state["error"])
    assert "spare" in state["error"]
    assert state | {"error": None} == idle
    assert node.reading("spare")["channels"]["value"] == {"value": 12.7, "unit": "mm"}

    assert "data button" in node.send("capture")["error"]
    assert not node.send("enter", value=14.6)["ok"]
    bench.press(14.601)
    bench.press(14.602)
    bench.mic.press()
    state = node.state(lambda state: state["error"])
    assert (state["step"], state["values"]) == (1, {"pitch_diameter": [14.601, 14.602]})


def test_a_fault_is_refused_and_the_step_stays_open(bench):
    node = bench.node
    bench.mic.script([Faults(error=True)])
    bench.mic.press()
    assert node.state(lambda state: state["error"])["part"] is None
    bench.mic.send(b"01A+00\xff\xfe4.601\r")
    node.state(lambda state: "bad frame" in state["error"])
    bench.press(14.601)
    bench.press(14.602)
    bench.stage.faults.error = 4
    assert "stage.y" in node.send("capture")["error"]
    bench.stage.faults.error = False
    node.do("capture")
    assert node.state()["values"] == {"pitch_diameter": [14.601, 14.602], "major_diameter": [15.85]}


def test_kill_9_in_mid_part_loses_nothing(stack, make_node, either_broker):
    bench = Bench(stack, make_node, either_broker, poll=0.02)
    node = bench.node
    node.do("start", part="SN-7", id="c-1")
    bench.press(14.601)
    bench.press(14.605)
    reply = node.do("capture", id="c-2")
    before = node.state()
    node.kill()
    node.mes.forget()
    bench.start()
    assert node.state() == before
    assert node.send("capture", id="c-2") == reply
    node.do("enter", value=30)
    result = node.result(1)
    assert (result["part"], result["epoch"]) == ("SN-7", before["epoch"])
    assert result["values"] == before["values"] | {"half_angle_left": [30]}


def test_a_repeated_late_or_broken_command_changes_nothing(make_node, either_broker):
    node = make_node(MANUAL_PLAN.replace("} }]", "}, count = 3 }]"), either_broker).start()
    reply = node.do("enter", value=14.6, id="c-1")
    before = node.state()
    assert node.send("enter", value=14.6, id="c-1") == reply
    assert "another command" in node.send("enter", value=14.7, id="c-1")["error"]
    assert "expired" in node.send("enter", value=14.7, expires="2020-01-01T00:00:00Z")["error"]
    assert not node.send("enter", value=14.7, part="another")["ok"]
    assert not node.send("enter", value=14.7, step=1)["ok"]
    assert "did you mean 'enter'" in node.send("entre", value=14.7)["error"]
    assert "did you mean 'bench1'" in node.send("undo", station="bench2")["error"]
    node.mes.publish(node.topic("stations/bench1/command"), b'{"id": "c-9", "act')
    broken = node.mes.first(node.topic("stations/bench1/reply"), lambda each: each["id"] is None)
    assert "not UTF-8 JSON" in broken["error"]
    assert node.state() == before
    node.do("enter", value=14.61)
    assert node.state()["values"] == {"pitch_diameter": [14.6, 14.61]}


def test_a_refused_command_stays_refused_when_it_is_repeated(make_node, mosquitto):
    node = make_node(MANUAL_PLAN, mosquitto).start()
    refusal = node.send("abort", id="early")
    node.do("start", part="a")
    assert node.send("abort", id="early") == refusal
    assert node.state()["part"] == "a"


def test_undo_abort_finish_and_supersedes(make_node, mosquitto):
    node = make_node(MANUAL_PLAN + "auto_start = false\nauto_finish = false\n", mosquitto).start()
    assert "send `start`" in node.send("enter", value=14.6)["error"]
    node.do("start", part="dropped")
    assert "still open" in node.send("start", part="other")["error"]
    node.do("abort")
    node.do("start", part=1001)
    node.do("enter", value=14.6)
    node.do("undo")
    assert "not complete" in node.send("finish")["error"]
    node.do("enter", value=14.7)
    node.do("finish")
    first = node.result(1)
    assert (first["part"], first["verdict"]) == ("1001", "fail")
    node.do("start", part="1001", supersedes=first["id"])
    node.do("enter", value="14,6")
    node.do("finish")
    assert (node.result(2)["supersedes"], node.result(2)["verdict"]) == (first["id"], "pass")


def test_another_systems_inspection_is_answered_beside_it(make_node, either_broker):
    node = make_node(MANUAL_PLAN, either_broker).start()
    plan = {"method": "direct", "thread": "M16-6g"}
    topic = node.topic("stations/cmm/inspection")
    node.mes.publish(topic, {"plan": plan, "values": {"pitch_diameter": [14.6]}})
    node.mes.publish(topic, {"id": "x", "plan": plan, "values": {"pitch_diameter": [14.6]}})
    wait_for(lambda: len(node.results("cmm")) == 2, "both results")
    assert [(each["id"], each["verdict"]) for each in node.results("cmm")] == [
        (None, "invalid"),
        ("x", "pass"),
    ]


def test_another_systems_part_is_exported_with_its_node_and_station(make_node, mosquitto):
    node = make_node(MANUAL_PLAN, mosquitto).start()
    plan = {"method": "direct", "thread": "M16-6g"}
    inspection = {"id": "x", "supersedes": "x", "plan": plan, "values": {"pitch_diameter": [14.6]}}
    node.mes.publish(node.topic("stations/bench1/inspection"), inspection)
    line = wait_for(lambda: pitchline("export", node.config, "--format", "jsonl").stdout)
    result = json.loads(line)
    assert (result["id"], result["node"], result["station"]) == ("x", "cell1", "bench1")
