"""Querying, explaining and diagnosing a run."""

import json
from pathlib import Path

import pytest

from support.brokers import Listener
from support.commands import payloads, read_log


@pytest.fixture
def run(here):
    return lambda scenario, *flags: here("run", scenario, "--broker", "sim", "--out", "run", *flags)


def lines(done):
    return [json.loads(line) for line in done.out.splitlines()]


def test_filters_choose_what_a_scan_of_the_log_would(here, run):
    run("end-to-end")
    log = read_log("run")
    assert lines(here("log", "run", "--json")) == log

    def where(test):
        return [entry for entry in log if test(entry["payload"])] or pytest.fail("none match")

    def chosen(*flags):
        return lines(here("log", "run", "--json", *flags))

    assert chosen("--kind", "price", "--role", "link", "--rounds", "2..3") == where(
        lambda m: m["kind"] == "price" and m["sender"].startswith("link") and m["round"] in (2, 3)
    )
    assert chosen("--agent", "user-1") == where(lambda m: "user-1" in (m["sender"], m.get("to")))
    link = f"link-{json.loads(Path('run/result.json').read_text())['names']['link'].index('core')}"
    assert chosen("--agent", "core") == where(lambda m: link in (m["sender"], *m.get("loads", ())))


def test_without_a_folder_it_reads_the_latest_run(here):
    assert "there is no run" in here("log").err
    for example in ("bidding", "backbone"):
        here("run", example, "--broker", "sim")
    assert "short-west" in here("log").out


def test_statistics_add_up_to_the_result(here, run):
    slow = "faults.agents=[{who='short-east',delay=50}]"
    result = run("backbone", "--json", "--loss", 0.1, "--set", slow).result()
    (stats,) = lines(here("log", "run", "--stats", "--json"))
    assert all(stats[key] == result[key] > 0 for key in ("messages", "bytes", "resends"))
    assert stats["slowest"][0]["agent"] == "source-3"
    assert "short-east" in here("log", "run", "--stats").out


def test_a_log_cut_off_by_a_crash_opens_with_a_warning(here, run):
    run("bidding")
    whole, log = read_log("run"), Path("run/messages.jsonl")
    log.write_bytes(log.read_bytes()[:-20])
    Path("run/result.json").unlink()
    done = here("log", "run", "--json")
    assert (done.returncode, lines(done)) == (0, whole[:-1])
    assert f"line {len(whole)} is cut off" in done.err
    assert "is incomplete" in here("log", "run", "--diagnose").out
    assert here("report", "run").returncode == 0


@pytest.mark.slow
def test_it_follows_a_run_to_its_end(shadowprice, mosquitto):
    slow = ("--method", "paper", "--step", 1e-12, "--delay", 20)
    with Listener(mosquitto.port) as listener:
        run = shadowprice.start("run", "backbone", "--broker", mosquitto.url, "--out", "run", *slow)
        listener.wait_for_round(1)
    follower = shadowprice.start("log", "run", "--follow", "--json")
    first = follower.stdout.readline()
    assert run.poll() is None
    run.terminate()
    assert [json.loads(line) for line in (first, *follower.stdout)] == read_log("run")


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("example", "agent", "limit"),
    [
        ("bidding", "user-1", "the power of 'base-station-0'"),
        ("backbone", "long", "Link 'middle' carries 40 of 40"),
        ("ofdm", "user-0", "subcarrier"),
        ("end-to-end", "user-0", "the power of 'harbour'"),
        ("uplink", "user-0", "The channel is"),
        ("spectrum", "user-0", "bandwidth"),
        ("interference", "user-0", "What disturbs it comes from 'user-"),
        ("stdma", "user-0", "it can never transmit with"),
    ],
)
def test_an_explanation_has_prices_answers_and_the_limit(here, run, example, agent, limit):
    run(example)
    assert limit in here("log", "run", "--explain", agent).out
    (explanation,) = lines(here("log", "run", "--explain", agent, "--json"))
    assert all(explanation["rows"][-1])


@pytest.mark.parametrize(
    ("step", "finding", "advice"),
    [(1e-2, "Oscillation", "smaller --step"), (1e-8, "Slow progress", "larger --step")],
)
def test_a_bad_step_is_diagnosed_in_the_summary(here, run, step, finding, advice):
    summary = run("backbone", "--method", "paper", "--step", step, "--max-rounds", 100).out
    (found,) = here("log", "run", "--diagnose").out.splitlines()
    assert found.startswith(finding)
    assert advice in found
    assert found in summary


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("method", "step", "tolerance", "verdicts", "finding"),
    [
        ("newton", 0.5, 0.01, "converged and stable", "Nothing is amiss"),
        ("newton", 1.9, 0.05, "converged but oscillating", "the agents do not stay there"),
        ("primal", 2, 0.01, "stopped but stable", "rest at a point that is not the optimum"),
    ],
)
def test_the_diagnosis_follows_the_stability(here, run, method, step, tolerance, verdicts, finding):
    flags = ("--method", method, "--step", step, "--tolerance", tolerance, "--max-rounds", 180)
    assert run("backbone", *flags).out.startswith(verdicts)
    assert finding in here("log", "run", "--diagnose").out


def test_a_cut_off_source_is_named(run):
    done = run("backbone", "--set", "events=[{round=1,cut_off='short-west'}]")
    assert "Silent: 'short-west' stopped answering. That is an event" in done.out


def test_a_default_that_is_cut_short_is_told_to_go_on(run):
    assert "Raise --max-rounds" in " ".join(run("multipath", "--max-rounds", 30).out.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--agent", "lnog"], "did you mean 'long'"),
        (["--agent", "source-9"], "out of range"),
        (["--kind", "prize"], "did you mean 'price'"),
        (["--rounds", "7..2"], "7 comes after 2"),
        (["--stats", "--diagnose"], "only one of"),
    ],
)
def test_a_bad_query_is_refused(here, run, flags, cause):
    run("backbone")
    done = here("log", "run", *flags)
    assert (done.returncode, cause in done.err) == (2, True)


def test_in_a_free_run_an_agent_is_explained_by_the_prices_that_it_answered(here):
    flags = ("--mode", "free", "--duration", 0.3, "--delay", 20, "--broker", "sim")
    here("run", "bidding", *flags, "--set", "cell.initial_price=1e9", "--out", "free")
    prices = {m["round"]: m.get("price") for m in payloads("free", "price")}
    said = here("log", "free", "--explain", "porch", "--rounds", 11).out
    assert f"{prices[9]:.5g}" != f"{prices[11]:.5g}"
    assert f"base-station-0 {prices[9]:.5g}" in said
