"""Instruments for a running node, and the values that it publishes for them."""

import json

from pitchline.simulators import ModbusTcpPort, PtyPort, SocketPort
from rig import wait_for

MODBUS_PORTS = {"rtu": PtyPort, "rtu-over-tcp": SocketPort, "tcp": ModbusTcpPort}
GAUGE_PORTS = {"serial": PtyPort, "server": SocketPort}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)


def instrument(name, protocol, port, **keys):
    """The TOML table. A key that is None is left out."""
    keys = {"protocol": protocol, "port": port} | keys
    lines = (f"{key} = {_toml(value)}\n" for key, value in keys.items() if value is not None)
    return f"[instruments.{name}]\n{''.join(lines)}"


def station(source, step="count = 2", keys=""):
    """`bench1`, which takes the pitch diameter of an M16 stud from `source`."""
    return (
        '[plans.stud]\nmethod = "direct"\nthread = "M16-6g"\n'
        f'steps = [{{ take = {{ pitch_diameter = "{source}" }}, {step} }}]\n'
        f'[stations.bench1]\nplan = "stud"\n{keys}\n'
    )


def values_in(reading):
    return {name: sample["value"] for name, sample in reading["channels"].items()}


def published(node, name, count=1, channel="value", key="value"):
    """Wait for `count` values of a channel, or errors, and return all of them."""

    def so_far():
        samples = (reading["channels"].get(channel, {}) for reading in node.readings(name))
        return [sample[key] for sample in samples if sample.get(key) is not None]

    wait_for(lambda: len(so_far()) >= count, f"{count} × {key} of {name}.{channel}")
    return so_far()


def complaint(node, name, words):
    """Wait until some status of the instrument has had these words in its error."""
    topic = node.topic(f"instruments/{name}/status")
    return node.mes.first(topic, lambda status: words in (status["error"] or ""))


def wait_until_open(node, name, port):
    """A listened port drops what began before it was open."""
    complaint(node, name, "nothing has been heard")
    wait_for(lambda: port.open_for > 0.3, "an open port")
