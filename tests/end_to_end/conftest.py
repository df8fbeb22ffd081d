from contextlib import ExitStack

import pytest

from rig.mqtt import Mosquitto
from rig.node import Node


@pytest.fixture
def stack():
    """Enter simulators' ports here; they close after the nodes that use them."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mosquitto(tmp_path, stack):
    broker = Mosquitto(tmp_path)
    stack.callback(broker.kill)
    return broker.start()


@pytest.fixture(params=["embedded", "mosquitto"])
def either_broker(request):
    """The `mosquitto` argument of a node, once for each kind of broker."""
    return request.getfixturevalue("mosquitto") if request.param == "mosquitto" else None


@pytest.fixture
def make_node(tmp_path, stack):
    """Builds a node, not yet started. See `rig.node.Node`."""

    def make(tables, mosquitto=None, name="cell1", folder=None, **options):
        node = Node(tmp_path / (folder or name), tables, mosquitto, name, **options)
        stack.callback(node.close)
        return node

    return make
