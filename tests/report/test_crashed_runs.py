"""Folders whose runner was killed, whose log is damaged, or whose own code is gone."""

import json
import random
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

from shadowprice.broker.sim import SimTransport
from shadowprice.cli.folders import open_run
from support import scenarios
from support.brokers import Listener
from support.commands import PATIENCE, ROOT, read_log

ENDLESS = ("--method", "paper", "--step", 1e-12, "--delay", 20)
FREE = ("--mode", "free", "--duration", 0.3)


def crash(folder, keep=None):
    """As if the runner had been killed when it had written that many bytes of the log."""
    Path(folder, "result.json").unlink(missing_ok=True)
    log = Path(folder, "messages.jsonl")
    log.write_bytes(log.read_bytes()[:keep])


def check_opens_as_incomplete(here, folder, agent):
    readings = (["log"], ["log", "--follow"], ["log", "--stats"], ["log", "--diagnose"])
    for command in (*readings, ["log", "--explain", agent], ["replay"], ["report"]):
        done = here(*command, folder)
        assert done.returncode == 0, done.err
        assert "incomplete: it has no result, since its runner crashed" in done.out + done.err
    assert "The run is incomplete" in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--loss", 0.1), FREE], ids=["sync", "free"])
def test_a_log_cut_at_any_byte_opens_and_replays(here, flags):
    here("run", "backbone", "--broker", "sim", "--out", "run", *flags)
    size = Path("run/messages.jsonl").stat().st_size
    for keep in [size, *sorted(random.Random(1).sample(range(size), 12), reverse=True)]:
        crash("run", keep)
        lines = Path("run/messages.jsonl").read_bytes().split(b"\n")[:-1]
        rounds = sum(b'"kind":"progress"' in line for line in lines)
        outcome = here("replay", "run", "--json").result()
        assert (outcome["incomplete"], outcome["rounds"], outcome["dropped"]) == (True, rounds, 0)
    check_opens_as_incomplete(here, "run", "short-west")


def test_a_run_killed_before_its_scenario_was_saved_opens(here):
    here("run", "backbone", "--broker", "sim", "--out", "run")
    crash("run", 0)
    Path("run/rounds.csv").write_text("")
    Path("run/scenario.toml").unlink()
    check_opens_as_incomplete(here, "run", "source-0")


def test_the_sampled_log_of_a_crashed_run_is_no_mismatch(here, monkeypatch):
    monkeypatch.setattr("shadowprice.emulator.recorder._MOST_ROWS_LOGGED_WHOLE", 20)
    here("run", "bidding-crowd", "--set", "users.count=30", "--broker", "sim", "--out", "run")
    crash("run")
    done = here("replay", "run")
    assert (done.returncode, "only a sample" in done.err) == (0, True)


@pytest.mark.slow
def test_following_outlasts_a_frozen_runner_and_ends_with_a_killed_one(shadowprice, mosquitto):
    with Listener(mosquitto.port) as listener:
        flags = ("--broker", mosquitto.url, "--out", "run", *ENDLESS)
        run = shadowprice.start("run", "backbone", *flags)
        listener.wait_for_round(2)
    run.send_signal(signal.SIGSTOP)
    follower = shadowprice.start("log", "run", "--follow", "--kind", "call")
    follower.wait_for_line(" call ")
    with pytest.raises(subprocess.TimeoutExpired):
        follower.wait(0.5)
    assert "still going" in open_run(Path("run")).why_incomplete()
    run.kill()
    assert follower.finish().returncode == 0
    assert "its runner crashed or was killed" in follower.err


def test_a_runner_of_the_first_release_is_known_by_its_open_files(here):
    crash(shutil.copytree(ROOT / "tests/release/v0.1/folders/bidding", "run"), -30)
    writing = "file = open('run/rounds.csv', 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", writing], **pipes) as runner:
        runner.stdout.readline()
        assert open_run(Path("run")).is_running()
        runner.communicate(b"\n", PATIENCE)
    check_opens_as_incomplete(here, "run", "user-0")


@pytest.mark.parametrize("crashed", [False, True])
@pytest.mark.parametrize("damage", ["", "\0\0\0\n", "{line}{line}"])
def test_a_lost_garbled_or_doubled_line_is_damage(here, damage, crashed):
    here("run", "backbone", "--broker", "sim", "--out", "run")
    log, lines = read_log("run"), Path("run/messages.jsonl").read_text().splitlines(keepends=True)
    ends = [at for at, entry in enumerate(log) if entry["payload"]["kind"] == "progress"]
    at = next(at for at in range(ends[1], ends[2]) if log[at]["payload"]["kind"] == "demand")
    lines[at] = damage.format(line=lines[at])
    Path("run/messages.jsonl").write_text("".join(lines))
    if crashed:
        crash("run")
    outcome = here("replay", "run", "--json").result(5)
    assert (outcome["damaged"], outcome["dropped"]) == (True, 0)
    assert f"lines {ends[1] + 1} to " in outcome["mismatches"][0]


@pytest.mark.parametrize("family", ["bidding", "end-to-end", "spectrum", "interference"])
def test_what_the_broker_keeps_from_the_runner_is_no_damage(here, simulate, monkeypatch, family):
    connect, draws = SimTransport.connect, random.Random(2)

    def lossy(self, filters, receive, will):
        def sometimes(topic, payload):
            if will is not None or draws.random() > 0.3:  # Only the runner's has no will.
                receive(topic, payload)

        return connect(self, filters, sometimes, will)

    monkeypatch.setattr(SimTransport, "connect", lossy)
    result = simulate(scenarios.draw(family, 2), connections="each", min_rounds=8, max_rounds=25)
    for _ in ("whole", "crashed"):
        done = here("replay", "--json")
        assert (done.result()["dropped"] > 0, "the broker dropped" in done.err) == (True, True)
        crash(result.folder)


def test_a_folder_whose_own_code_is_gone_still_gets_its_report(here):
    here("run", "backbone", "--broker", "sim", "--out", "run")
    saved = Path("run/scenario.toml")
    content = tomllib.loads(saved.read_text())
    content["sources"]["utility"] = "gone:utility"
    saved.write_text(tomli_w.dumps(content))
    gap = f"{json.loads(Path('run/result.json').read_text())['gap']:.2e}"
    for flags in ([], ["--allow", "gone:utility"], ["run"]):
        done = here("report", "run", *flags)
        assert (done.returncode, "gone:utility" in done.err) == (0, True)
        assert gap in Path("run/report.html").read_text("utf-8")
    assert "short-west" in here("log", "run", "--explain", "short-west").out
