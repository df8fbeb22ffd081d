"""The Mosquitto ACL that is shipped, unchanged."""

import paho.mqtt.client as paho
import pytest

from rig import ROOT, wait_for
from rig.command import run_command
from rig.mqtt import Subscriber
from rig.node import MANUAL_PLAN
from rig.secure import accounts, client_of, login, start_mosquitto

ACL = ROOT / "systemd" / "mosquitto.acl"
INSPECTION = {
    "id": "forged",
    "plan": {"method": "direct", "thread": "M16-6g"},
    "values": {"pitch_diameter": [14.6]},
}


@pytest.fixture
def broker(tmp_path, stack):
    settings = f"{accounts(tmp_path, 'cell1', 'worker1', 'mes')}acl_file {ACL}"
    return start_mosquitto(tmp_path, stack, settings, "mqtt")


@pytest.fixture
def start(tmp_path, make_node, broker):
    def start(name, tables, user=None):
        network = login(tmp_path, user or name)
        return make_node(tables, broker, name, network=network, prepare=client_of("mes")).launch()

    return start


def online(node):
    node.status(lambda status: status["online"])
    return node


def test_an_mes_commands_and_reads_but_cannot_make_a_result(stack, broker, start):
    node = start("cell1", f'[calc]\nserve = "none"\n{MANUAL_PLAN}')
    worker = online(start("worker1", '[calc]\nserve = "all"'))
    online(node)
    mes = Subscriber(broker.port, ["pitchline/#"], client_of("mes"), paho.MQTTv5)
    stack.callback(mes.close)
    answers = []
    mes.client.on_publish = lambda _c, _u, _mid, reason, _p: answers.append(str(reason))
    forged = {**INSPECTION, "verdict": "pass", "characteristics": {}}
    leaves = ("result", "inspection", "state", "reply", "alarm")
    topics = [
        f"pitchline/{at}/stations/bench1/{leaf}" for at in ("cell1", "mes") for leaf in leaves
    ]
    for topic in (*topics, node.topic("status")):
        mes.publish(topic, forged)
    assert answers == ["Not authorized"] * 11

    node.do("enter", value=14.9)
    assert mes.first(topics[0])["verdict"] == "fail"
    assert [each for topic in topics for each in mes.all(topic) if each.get("id") == "forged"] == []
    assert run_command("send", node.config, "bench1", "enter", "14.6").status == 0
    assert node.result(2)["verdict"] == "pass"
    assert node.status(lambda status: status["backlog"] == 0)["error"] is None
    assert worker.status()["error"] is None


def test_a_refused_publish_is_named(broker, start):
    node = start("cell2", MANUAL_PLAN, user="cell1")
    refused = wait_for(lambda: node.logged("publish refused"), "the complaint")
    assert "to pitchline/cell2/" in refused[0]["error"]
    assert "Not authorized" in refused[0]["error"]
    outcome = run_command("send", node.config, "bench1", "abort")
    assert outcome.status == 2
    assert "refused the command (Not authorized)" in outcome.err
