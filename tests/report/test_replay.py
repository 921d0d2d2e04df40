"""Rebuilding a result from its messages."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest

from support import scenarios
from support.brokers import Listener
from support.commands import ROOT, payloads, read_log


def doctor_result(folder, change):
    result = json.loads((path := Path(folder, "result.json")).read_text())
    change(result)
    path.write_text(json.dumps(result))


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_an_honest_run_replays_whatever_befell_it(here, simulate, family, mode):
    scenario = scenarios.with_trouble(scenarios.draw(family, 2))
    result = simulate(scenario, mode=mode, max_rounds=100)
    outcome = here("replay", "--json").result()
    assert (outcome["mismatches"], outcome["dropped"]) == ([], 0)
    assert outcome["objective"] == pytest.approx(result.objective)
    assert outcome["bound"] == pytest.approx(result.bound)


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("method", ["newton", "admm"])
def test_a_run_that_held_after_its_gap_closed_replays(here, method, mode):
    flags = ("--broker", "sim", "--method", method, "--mode", mode, "--loss", 0.1, "--hold", 60)
    result = here(
        "run", "backbone", *flags, "--step", 0.3 if method == "newton" else 0.002, "--json"
    ).result()
    outcome = here("replay", "--json").result()
    assert payloads(result["folder"], "progress")[-1]["exchanges"] > result["rounds"]
    assert (outcome["mismatches"], outcome["objective"]) == ([], pytest.approx(result["objective"]))


@pytest.mark.slow
def test_a_plug_in_without_utilities_replays(shadowprice, monkeypatch):
    site = shutil.copytree(ROOT / "tests/release/v0.1/site", Path("site").resolve())
    code = (site / "commons.py").read_text()
    (site / "commons.py").write_text(re.sub(r"\butilities\b(?!\()", "tastes", code))
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    shadowprice("run", site / "pasture.toml", "--broker", "sim")
    done = shadowprice("replay")
    assert (done.returncode, "no utilities" in done.err) == (0, True)


@pytest.mark.parametrize("example", ["tracking", "memory", "queues"])
def test_a_run_over_time_replays(here, example):
    here("run", example, "--broker", "sim", "--set", "time.slots=3", "--cohort", 100)
    assert here("replay").returncode == 0


@pytest.mark.sampled
@pytest.mark.parametrize("family", [f for f in scenarios.FAMILIES if f != "stdma"])
def test_a_doctored_allocation_is_found_and_placed(here, simulate, family):
    result = simulate(scenarios.draw(family, 0))
    key = "source_rate" if family in ("backbone", "multipath") else "rate"
    doctor_result(result.folder, lambda r: r["allocation"][key].__setitem__(0, 1e6))
    done = here("replay")
    assert done.returncode == 5
    assert f"result.json: allocation.{key}[0] of" in done.err
    assert "breaks the scenario" in done.err


def test_a_doctored_schedule_is_found(here, simulate):
    folder = simulate(scenarios.draw("stdma", 0)).folder
    doctor_result(folder, lambda result: result["allocation"]["schedule"].pop())
    done = here("replay")
    assert (done.returncode, "but the schedule gives it" in done.err) == (5, True)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("example", "kind", "part", "key"),
    [
        ("bidding", "bid", lambda message: message, "bid"),
        ("ofdm", "bid", lambda message: message, "bid"),
        ("backbone", "demand", lambda message: next(iter(message["loads"].values())), "bid"),
        ("backbone", "virtual-buffer", lambda message: message, "load"),
        ("ofdm", "rate-grant", lambda message: message, "rate"),
        ("uplink", "reward", lambda message: message, "reward"),
        ("interference", "transmission", lambda message: message, "power"),
        ("stdma", "slot-demand", lambda message: message, "slots"),
    ],
)
def test_a_doctored_message_is_found_by_its_line(here, example, kind, part, key):
    here("run", example, "--broker", "sim", "--out", "run")
    log = read_log("run")
    at = max(at for at, entry in enumerate(log) if entry["payload"]["kind"] == kind)
    part(log[at]["payload"])[key] *= 30
    Path("run/messages.jsonl").write_text("".join(f"{json.dumps(entry)}\n" for entry in log))
    done = here("replay", "run")
    assert done.returncode == 5
    assert f"messages.jsonl line {at + 1}: round {log[at]['payload']['round']}, {kind}" in done.err


def test_a_recorded_run_is_published_again(here, mosquitto):
    here("run", "backbone", "--broker", "sim", "--delay", 500, "--out", "run")
    recorded = payloads("run")
    with Listener(mosquitto.port) as listener:
        flags = ("--broker", mosquitto.url, "--speed", 100, "--json")
        run = here("replay", "run", *flags).result()["run"]
        heard = [json.loads(listener.next().payload) for _ in recorded]
    assert heard == [message | {"run": run} for message in recorded]


@pytest.mark.parametrize(("example", "kind"), [("storm", "demand"), ("ofdm", "rate-grant")])
def test_a_free_run_is_observed_again_from_its_log_and_a_changed_rate_shows(here, example, kind):
    flags = ("--mode", "free", "--duration", 0.3, "--stagger", "--broker", "sim", "--out", "free")
    result = here("run", example, *flags, "--json").result()
    rebuilt = here("replay", "free", "--json").result()
    assert [rebuilt[key] for key in ("rounds", "objective")] == [30, result["objective"]]
    entries = read_log("free")
    answers = (e["payload"] for e in entries if e["payload"]["kind"] == kind)
    changed = [m for m in answers if m["round"] == 20][-1]
    changed |= {"rate": changed["rate"] / 2} if "rate" in changed else {"rates": [1.0]}
    Path("free/messages.jsonl").write_text("".join(json.dumps(e) + "\n" for e in entries))
    refused = here("replay", "free")
    assert refused.returncode == 5
    assert "tick 20, progress: its objective" in refused.err
