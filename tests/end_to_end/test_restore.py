"""Backing up and restoring, as docs/operations.md describes it."""

import shutil

from pitchline.daemon.journal.history import Selection, read_results
from rig.command import run_command
from rig.node import MANUAL_PLAN


def measure(node, part):
    node.do("start", part=part)
    node.do("enter", value=14.6)
    result = node.mes.first(node.topic("stations/bench1/result"), lambda each: each["part"] == part)
    node.status(lambda status: status["backlog"] == 0)
    return result


def test_each_restore_keeps_the_history_and_uses_no_seq_again(tmp_path, make_node, mosquitto):
    backup = tmp_path / "backup.db"
    node = make_node(MANUAL_PLAN, mosquitto).start()
    results = [measure(node, "before")]
    node.do("start", part="open")
    assert run_command("backup", node.config, backup).status == 0
    node.do("abort")
    results.append(measure(node, "after"))
    for part in ("first restore", "second restore"):
        node.stop()
        shutil.rmtree(node.state_folder)
        node.state_folder.mkdir()
        shutil.copy(backup, node.state_folder / "journal.db")
        results.append(measure(node.start(), part))
        assert node.status()["alarms"] == []
    assert [result["seq"] for result in results] == [1, 2, 1, 1]
    assert len({result["epoch"] for result in results}) == 3
    node.stop()
    history = read_results(node.state_folder, Selection())
    assert [result["part"] for result in history] == ["before", "second restore"]
