"""The bus alone, on a broker that stops reading."""

import os
import random
import signal
from concurrent.futures import ThreadPoolExecutor

from pitchline.daemon.bus.endpoint import Endpoint
from pitchline.daemon.bus.link import Bus, Listener
from pitchline.daemon.config import load_config
from pitchline.daemon.topics import Topics
from rig import wait_for


def test_threads_publish_past_a_full_socket_and_each_message_arrives_whole(
    make_node, mosquitto, stack
):
    node = make_node("", mosquitto)
    node.mes.ready()
    listener = Listener([node.topic("unused")], None, lambda _: None, lambda: None)
    bus = Bus(Endpoint.of(load_config(node.config)), Topics("pitchline", "cell1"), b"{}", listener)
    bus.thread.start()
    stack.callback(bus.stop)
    wait_for(lambda: bus.online, "the bus to connect")
    chance = random.Random(1)
    sent = {
        node.topic(f"thread{number}"): [
            chance.randbytes(chance.randrange(1 << 20)) for _ in range(12)
        ]
        for number in range(4)
    }

    os.kill(mosquitto.process.pid, signal.SIGSTOP)
    with ThreadPoolExecutor(len(sent)) as threads:
        list(threads.map(lambda topic: [bus.publish(topic, each) for each in sent[topic]], sent))
    os.kill(mosquitto.process.pid, signal.SIGCONT)

    for topic, payloads in sent.items():
        wait_for(lambda topic=topic: len(node.mes.raw(topic)) == 12, f"all of {topic}")
        assert [each.payload for each in node.mes.raw(topic)] == payloads
    assert bus.connections == 1
