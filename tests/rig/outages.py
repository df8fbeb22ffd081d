"""What can befall a running node from outside, and a look into its journal."""

import os
import signal
import sqlite3
import uuid
from contextlib import closing, suppress
from pathlib import Path

from rig import wait_for

BUTTON_PLAN = """
[instruments.mic]
protocol = "digimatic"
port = "{port}"
unit = "mm"

[plans.pressed]
method = "direct"
thread = "M16-6g"
steps = [{{ take = {{ pitch_diameter = "mic" }} }}]

[stations.bench1]
plan = "pressed"
"""
STORED_GAUGE = """
[instruments.probe]
protocol = "digimatic"
port = "{port}"
unit = "mm"
poll = {poll}
store = true
"""


def _stat(pid):
    """The fields after the program's name, or none once it has gone."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return []


def has_ended(pid):
    return _stat(pid)[:1] in ([], ["Z"])


def open_files(pid):
    """What each descriptor leads to. One may close while we look."""
    found = {}
    for each in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            found[int(each.name)] = str(each.readlink())
    return found


def broker_pid(node):
    if node.mosquitto:
        return node.mosquitto.process.pid
    parent = [str(node.process.pid)]

    def child():
        pids = (int(each.name) for each in Path("/proc").glob("[0-9]*"))
        return next((pid for pid in pids if _stat(pid)[1:2] == parent and not has_ended(pid)), None)

    return wait_for(child, "the embedded broker's process")


def freeze_broker(node):
    """Nothing passes any more. A killed embedded broker would be back at once."""
    pid = broker_pid(node)
    os.kill(pid, signal.SIGSTOP)
    wait_for(lambda: _stat(pid)[0] == "T", "the broker to stand still")


def crash_broker(node):
    """Kill it, and wait until the node and the subscriber are on a new one."""
    old = broker_pid(node)
    os.kill(old, signal.SIGKILL)
    wait_for(lambda: has_ended(old), "the broker to end")
    if node.mosquitto:
        node.mosquitto.kill()
        node.mosquitto.start()
    wait_until_served(node)


def crash_both(node):
    """Kill the daemon and its broker, and start both again."""
    old = broker_pid(node)
    node.kill()
    if node.mosquitto:
        node.mosquitto.kill()
        node.mosquitto.start()
    wait_for(lambda: has_ended(old), "the broker to end")
    node.start()
    wait_until_served(node)


def wait_until_served(node):
    """Commands are not queued, so ask with one that cannot act until it is answered."""
    probe = {"id": uuid.uuid4().hex, "action": "undo", "expires": "2000-01-01T00:00:00Z"}
    replies = node.topic("stations/bench1/reply")

    def answered():
        with suppress(AssertionError, RuntimeError):  # paho raises while it is disconnected
            node.mes.publish(node.topic("stations/bench1/command"), probe)
            return node.mes.first(replies, lambda reply: reply["id"] == probe["id"], timeout=0.1)
        return None

    wait_for(answered, "the node to answer")


def journal_rows(node, query):
    uri = f"{(node.state_folder / 'journal.db').as_uri()}?mode=ro"
    with closing(sqlite3.connect(uri, uri=True)) as journal:
        return journal.execute(query).fetchall()


def journal_count(node, rows):
    return journal_rows(node, f"SELECT count(*) FROM {rows}")[0][0]


def enter_parts(node, count):
    """Finish parts of the manual plan, without waiting for each reply."""
    first = node.state()["last_seq"]
    for done in range(0, count, 100):
        batch = min(100, count - done)
        for _ in range(batch):
            command = f'{{"id": "{uuid.uuid4().hex}", "action": "enter", "value": 14.6}}'
            node.mes.client.publish(node.topic("stations/bench1/command"), command, qos=1)
        last = first + done + batch
        node.state(lambda state, last=last: state["last_seq"] == last)


def wait_until_drained(node):
    wait_for(lambda: not journal_count(node, "parts WHERE pending"), "every result to be stored")


def first_heard(messages):
    """Each `seq` in the order of its first arrival. Repeats must be identical."""
    seen = {}
    for message in messages:
        assert seen.setdefault(message["seq"], message) == message
    return list(seen)
