import json
import signal
import stat
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.command import BIN, environment, rcm, rcm_up

SCENARIO = """
title: A wrong expectation
steps:
  - at: 2022-04-01T09:00
  - {do: register_participant, with: {participant: GEN, name: Gen}}
  - {show: participants, expect: [{name: Someone else}]}
"""


def test_demo_tells_the_whole_story_and_leaves_nothing_behind(tmp_path):
    with subprocess.Popen(
        [BIN / "rcm", "demo"], stdout=subprocess.PIPE, text=True, env=environment(TMPDIR=str(tmp_path))
    ) as demo:
        lines = [next(line for line in demo.stdout if "February 2023" in line)]
        children = psutil.Process(demo.pid).children(recursive=True)
        serving = sorted(child.cmdline()[-1] for child in children if "serve" in child.cmdline())
        story = " ".join("".join([*lines, *demo.stdout]).split())
    assert demo.returncode == 0
    assert serving == [
        "allocations",
        "gateway",
        "notifications",
        "prudential",
        "refunds",
        "registry",
        "testing",
    ]
    beats = [
        "negative_margin",
        "Acceptance approved",
        "failed its first",
        "failed its second",
        "holds 80.056",
        "Allocation amended",
        "21428.57",
        "Revised refund statement",
        "is undone",
    ]
    assert sorted(beats, key=story.index) == beats
    assert [child for child in children if child.is_running()] == []
    assert list(tmp_path.iterdir()) == []


def test_up_keeps_its_data_and_stops_cleanly_without_loosening_any_folder(tmp_path):
    home = tmp_path / "private"
    home.mkdir(0o700)
    modes = {folder: stat.S_IMODE(folder.stat().st_mode) for folder in (home, *home.parents)}
    for stop, arguments in ((signal.SIGINT, ["--clock", "2022-04-01T09:00"]), (signal.SIGTERM, [])):
        with rcm_up(home, *arguments) as (up, ready):
            assert list(ready) == ["url", "operator_token", "kafka"]
            if arguments:
                assert (
                    rcm(
                        "send", "register_participant", "participant=GEN", "name=[b]\u009bGen", cwd=home
                    ).returncode
                    == 0
                )
                assert "Another rcm up is using" in rcm("up", cwd=home).stderr
            else:
                assert "[b]\ufffdGen" in rcm("show", "participants", cwd=home).stdout
                backwards = rcm("send", "clock", "at=2022-03-01T09:00", "--json", cwd=home)
                assert (backwards.returncode, json.loads(backwards.stdout)["reason"]) == (
                    1,
                    "clock_backwards",
                )
            children = psutil.Process(up.pid).children(recursive=True)
            addresses = {
                c.laddr.ip for child in children for c in _connections(child) if c.status == "LISTEN"
            }
            up.send_signal(stop)
            assert up.wait(60) == 0
        assert addresses == {"127.0.0.1"}
        assert [child for child in children if child.is_running()] == []
    assert {folder: stat.S_IMODE(folder.stat().st_mode) for folder in modes} == modes


def _connections(process):
    try:
        return process.net_connections("tcp")
    except psutil.Error:
        return []


def test_replay_reports_each_step_and_exits_1_when_an_expectation_fails(tmp_path):
    (tmp_path / "wrong.yaml").write_text(SCENARIO)
    # Twice, because each file gets an empty market.
    result = rcm("replay", "wrong.yaml", "wrong.yaml", "--json", cwd=tmp_path)
    first, second = map(json.loads, result.stdout.splitlines())
    assert result.returncode == 1
    assert first == second
    assert (first[0], first[1]["ok"], first[2]["rows"][0]["name"]) == ({}, True, "Gen")
    assert "wrong.yaml: step 3 (show participants)" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["serve", "gateway"], "RCM_DATABASE_URL: is required"),
        (["serve", "billing"], "no service called billing"),
        (["up", "--clock", "Tuesday"], "--clock: must be written year first"),
        (["replay", "absent.yaml"], "absent.yaml: No such file"),
        (["show", "facilities"], "No gateway to talk to"),
        (["send", "set_price", "12000"], "FIELD=VALUE"),
    ],
)
def test_mistake_gets_one_line_and_no_traceback(tmp_path, arguments, complaint):
    result = rcm(*arguments, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert complaint in result.stderr
    assert list(Path(tmp_path).iterdir()) == []
