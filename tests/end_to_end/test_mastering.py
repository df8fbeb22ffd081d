"""Comparative gauges, and encoders that can lose their zero."""

import pytest

from pitchline.simulators import Faults, Gauge, ModbusDevice, ModbusTcpPort, PtyPort, Register
from rig import wait_for

TABLES = """
[instruments.bore]
protocol = "modbus"
port = "{url}"
poll = 0.02
timeout = 5
unit = "mm"
channels.y = {{ address = 0, type = "int32", scale = {scale}, incremental = {incremental} }}

[plans.nut]
method = "direct"
thread = "M12-6H"
steps = [{{ take = {{ pitch_diameter = "bore" }}, count = 2 }}]

[plans.scope]
method = "microscope"
thread = "M16-6g"
steps = [
  {{ take = {{ pitch_diameter_left = "bore" }}, count = 2 }},
  {{ take = {{ pitch_diameter_right = "bore" }}, count = 2 }},
]

[stations.bench1]
plan = "nut"
"""


@pytest.fixture
def bore(stack):
    device = ModbusDevice({"y": Register(0.0123, scale=0.0001)})
    stack.enter_context(ModbusTcpPort(device))
    return device


def tables(bore, incremental, scale=0.0001):
    return TABLES.format(url=bore.port.url, incremental=str(incremental).lower(), scale=scale)


def shows(node, value):
    return node.reading("bore", lambda reading: reading["channels"]["y"]["value"] == value)


def outage(node, bore):
    bore.port.unplug()
    node.health("bore", lambda status: not status["online"])
    bore.port.plug()
    node.health("bore")


def restart(node):
    node.kill()
    node.mes.forget()
    node.start()


def test_a_master_holds_through_an_outage_and_a_restart(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=False), mosquitto).start()
    assert node.do("master", source="bore", value=10.9)["offset"] == 10.8877
    shows(node, 10.9)
    outage(node, bore)
    bore.set(0.0623, "y")
    restart(node)
    shows(node, 10.95)
    node.do("capture")
    assert "mid-part" in node.send("master", source="bore", value=11)["error"]
    node.do("capture")
    result = node.result(1)
    assert (result["verdict"], result["values"]) == ("pass", {"pitch_diameter": [10.95, 10.95]})
    assert result["sources"]["pitch_diameter"][0]["offset"] == 10.8877
    node.do("master", source="bore.y", clear=True)
    shows(node, 0.0623)


def test_an_outage_voids_the_master_of_an_incremental_channel(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=True), mosquitto).start()
    node.do("master", source="bore", value=10.9)
    outage(node, bore)
    assert "void" in node.send("capture")["error"]
    node.reading("bore", lambda reading: "void" in reading["channels"]["y"].get("error", ""))
    node.do("master", source="bore", value=10.9)
    node.do("capture")
    assert node.state()["values"] == {"pitch_diameter": [10.9]}


def test_a_restart_keeps_it_only_if_the_encoder_shows_the_same_count(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=True), mosquitto).start()
    node.do("master", source="bore", value=10.9)
    restart(node)
    shows(node, 10.9)
    node.kill()
    bore.set(0, "y")
    restart(node)
    assert "void" in node.send("capture")["error"]


def test_another_scale_voids_a_master(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=False), mosquitto).start()
    node.do("master", source="bore", value=10.9)
    node.reload(tables(bore, incremental=False, scale=0.001))
    node.reading("bore", lambda reading: "void" in reading["channels"]["y"].get("error", ""))


def test_positions_from_before_and_after_an_outage_form_no_pair(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=True), mosquitto).start()

    def capture(position):
        bore.set(position, "y")
        return node.send("capture")

    node.do("start", part="a", plan="scope")
    assert capture(5)["ok"]
    restart(node)
    shows(node, 5)
    assert capture(19.6)["ok"]
    assert capture(5)["ok"]
    outage(node, bore)
    assert "lost its zero" in capture(14.6)["error"]
    node.do("undo")
    assert capture(1)["ok"]
    assert capture(15.6)["ok"]
    assert node.result(1)["characteristics"]["pitch_diameter"]["value"] == 14.6


def test_positions_from_before_and_after_a_change_of_scale_form_no_pair(make_node, mosquitto, bore):
    node = make_node(tables(bore, incremental=False), mosquitto).start()
    node.do("start", part="a", plan="scope")
    node.do("capture")
    node.reload(tables(bore, incremental=False, scale=0.001))
    shows(node, 0.123)
    assert "change of settings" in node.send("capture")["error"]


def test_a_button_gauge_is_mastered_by_its_next_press(make_node, mosquitto, stack):
    gauge = Gauge("digimatic", 0.004)
    port = stack.enter_context(PtyPort(gauge))
    instrument = f'[instruments.bore]\nprotocol = "digimatic"\nport = "{port.url}"\nunit = "mm"\n'
    node = make_node(instrument + TABLES[TABLES.index("[plans") :].format(), mosquitto).start()
    wait_for(lambda: port.open_for > 0.3, "an open port")
    command = {"id": "m", "action": "master", "source": "bore", "value": 10.9}
    node.mes.publish(node.topic("stations/bench1/command"), command)
    node.state(lambda state: "on the master" in state["prompt"])
    # None of these may end the wait, or the setting ring would be measured as a part.
    node.send("replay", from_seq=1)
    node.send("abort", expires="2020-01-01T00:00:00Z")
    gauge.script([Faults(error=True)])
    gauge.press()
    assert "on the master" in node.state(lambda state: state["error"])["prompt"]
    gauge.press()
    assert node.mes.first(node.topic("stations/bench1/reply"), lambda each: each["id"] == "m")["ok"]
    assert node.state()["part"] is None
    assert "on the master" not in node.state()["prompt"]
    gauge.set(0.054)
    gauge.press()
    assert node.state(lambda state: state["part"])["values"] == {"pitch_diameter": [10.95]}
