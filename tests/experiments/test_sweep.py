"""Sweeps, in real processes and on a real Dask cluster."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from shadowprice.experiments.cluster import Cluster
from shadowprice.experiments.grid import Grid
from shadowprice.experiments.journal import Journal
from shadowprice.experiments.workers import Workers
from shadowprice.report.pages.confidence import interval
from support.brokers import free_port
from support.commands import PATIENCE, slow

GRID = ("end-to-end", "--vary", "faults.loss=0,0.2,7", "--vary", "seed=0..3", "--tolerance", 0.01)
RULES = """
import os, pathlib

def fatal(market):
    os._exit(1)

def gated(market):
    if market.step == 0.3 and pathlib.Path("gate").exists():
        pathlib.Path("gate").read_text()
    return market.price * (market.demand / market.supply) ** market.step
"""


def rows(folder, timed=False):
    with Path(folder, "results.csv").open(newline="", encoding="utf-8") as file:
        return [row if timed else row | {"seconds": None} for row in csv.DictReader(file)]


def test_values_are_toml_or_words_or_ranges():
    given = ["a=1, 2.5,true", "b=paper,mine:rule", "c=[1,2],{x=3}", "d=0..2,9"]
    assert list(Grid.parse(given).axes.values()) == [
        [1, 2.5, True],
        ["paper", "mine:rule"],
        [[1, 2], {"x": 3}],
        [0, 1, 2, 9],
    ]


def test_a_band_is_students_interval():
    assert interval([1, 2, 3]) == pytest.approx((-0.4841, 2, 4.4841), abs=1e-4)


@pytest.mark.slow
def test_a_row_is_that_of_the_run_alone_and_a_failure_is_a_row(here):
    varied = ("--vary", "method=default,paper,=nope", "--vary", "cell.power=6,0.001")
    done = here("sweep", "bidding", *varied, "--keep-runs", "--out", "out")
    assert (done.returncode, "6/6" in done.err) == (0, True)
    table = rows("out")
    assert [row["status"] for row in table] == ["converged", "infeasible"] * 2 + ["failed"] * 2
    assert (table[4]["method"], table[1]["cell.power"]) == ("'=nope", "0.001")
    alone = here("run", "bidding", "--broker", "sim", "--method", "paper", "--json").result()
    assert all(table[2][key] == str(alone[key]) for key in ("objective", "gap", "messages"))
    (kept,) = Path("out/runs").glob("method=paper*")
    assert here("replay", kept).returncode == 0


@pytest.mark.slow
def test_a_step_and_a_parameter_go_to_the_methods_that_have_them(here):
    varied = ("--vary", "method=default,primal", "--vary", "param.epsilon=0.1,0.3")
    flags = ("--step", 1, "--max-rounds", 150)
    assert here("sweep", "backbone", *varied, *flags, "--jobs", 1, "--out", "out").returncode == 0
    table = rows("out")
    assert [row["status"] for row in table] == ["converged"] * 2 + ["stopped"] * 2
    own = ("--broker", "sim", "--method", "primal", "--param", "epsilon=0.3", "--json")
    alone = here("run", "backbone", *own, *flags).result(3)
    assert (table[3]["stability"], table[3]["last_gap"]) == ("stable", str(alone["last"]["gap"]))
    assert table[2]["last_gap"] != table[3]["last_gap"]


@pytest.mark.slow
def test_a_run_that_kills_its_process_is_a_row_too(shadowprice):
    Path("rules.py").write_text(RULES)
    varied = ("--vary", "method=default,rules:fatal,paper")
    assert shadowprice("sweep", "backbone", *varied, "--out", "out").returncode == 0
    assert [row["status"] for row in rows("out")] == ["converged", "failed", "converged"]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["kill", slow("terminate")])
def test_a_sweep_ended_halfway_resumes_to_the_rows_of_an_unbroken_one(shadowprice, ending):
    Path("rules.py").write_text(RULES)
    flags = ("backbone", "--method", "rules:gated", "--vary", "step=0.5,0.4,0.3,0.2", "--loss", 0.1)
    shadowprice("sweep", *flags, "--jobs", 1, "--out", "whole")
    subprocess.run(["mkfifo", "gate"], check=True)
    sweep = shadowprice.start("sweep", *flags, "--jobs", 1, "--out", "broken")
    next(line for line in sweep.stderr if line.startswith("2/4"))
    workers = psutil.Process(sweep.pid).children()
    getattr(sweep, ending)()
    sweep.communicate(timeout=PATIENCE)  # The pipes close only when the workers have gone too.
    assert (len(workers) > 0, sweep.returncode) == (True, 3 if ending == "terminate" else -9)
    before = rows("broken", timed=True)
    Path("gate").unlink()
    with Path("broken/rows.jsonl").open("a") as journal:
        journal.write('{"point":{"step":0.3},"outc')
    resumed = shadowprice("sweep", *flags, "--out", "broken")
    assert [line[:3] for line in resumed.err.splitlines()] == ["3/4", "4/4"]
    assert rows("broken", timed=True)[:2] == before
    assert rows("broken") == rows("whole")


@pytest.mark.slow
def test_an_edited_rules_runs_are_done_again(shadowprice):
    flags = ("sweep", "backbone", "--vary", "method=default,rules:gated", "--vary", "seed=0")
    for edit, expected in ((0.5, 2), (0.25, 1)):
        Path("rules.py").write_text(RULES.replace("** market.step", f"** {edit}"))
        assert len(shadowprice(*flags, "--jobs", 1, "--out", "out").err.splitlines()) == expected


@pytest.mark.slow
def test_a_folder_grows_with_more_values_and_refuses_another_sweep(here):
    Path("gain.csv").write_text("1\n2\n")
    Path("s.toml").write_text('protocol = "spectrum"\nusers.gain.file = "gain.csv"')
    flags = ("sweep", "s.toml", "--solve", "--jobs", 1, "--out", "out", "--vary")
    here(*flags, "cell.power=1")
    assert here(*flags, "cell.power=1,2").err == "2/2 cell.power=2: converged\n"
    assert "differs in its varied" in here(*flags, "seed=1").err
    Path("gain.csv").write_text("1\n3\n")
    assert "differs in its scenario" in here(*flags, "cell.power=1").err
    assert len(rows("out")) == 2


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--vary", "cell.powr=1,2"], "did you mean 'power'"),
        (["--vary", "seed"], "expected table.key=a,b,c"),
        (["--vary", "seed=0..999999999"], "limit of 100,000"),
        (["--vary", "loss=0", "--vary", "faults.loss=.3"], "are one key"),
        (["--vary", "seed=1,1"], "given twice"),
        (["--vary", "seed=1", "--scheduler", "nonsense://127.0.0.1"], "--scheduler"),
    ],
)
def test_a_slip_is_refused_before_any_run(here, flags, cause):
    done = here("sweep", "bidding", "--out", "out", *flags)
    assert (done.returncode, cause in done.err) == (2, True)


@pytest.fixture
def cluster():
    address, processes = f"tcp://127.0.0.1:{free_port()}", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return processes[-1]

    start("scheduler", "--host", address)
    one_thread = ("--host", "127.0.0.1", "--nthreads", "1", "--no-nanny")
    for worker in [start("worker", address, *one_thread) for _ in range(2)]:
        next(line for line in worker.stderr if "Registered to" in line)
    yield address, *processes
    for process in processes:
        with process:
            process.kill()


@pytest.mark.slow
def test_dask_gives_the_rows_of_local_processes(shadowprice, cluster):
    from distributed import Client

    cluster, *_ = cluster
    assert shadowprice("sweep", *GRID, "--out", "local").returncode == 0
    assert shadowprice("sweep", *GRID, "--out", "dask", "--scheduler", cluster).returncode == 0
    assert rows("dask") == rows("local")
    assert {row["status"] for row in rows("dask")} == {"converged", "failed"}
    assert json.loads(Path("dask/sweep.json").read_text())["format"] == 1
    with Client(cluster) as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(done) == 2
    assert all(done.values())


def suspend_once(flag):
    """As code for `exec`, which any worker has."""
    suspend = f"os.mkdir({flag!r}); os.kill(os.getpid(), signal.SIGSTOP)"
    return f"import os, signal\nif not os.path.exists({flag!r}): {suspend}"


def test_a_suspended_worker_is_replaced(monkeypatch):
    monkeypatch.setattr("shadowprice.experiments.workers._LONGEST_SUSPENSION", 0)
    with Workers(1) as workers:
        assert workers.map(exec, [suspend_once("flag"), "pass"]) == [None, None]


@pytest.mark.slow
def test_a_cluster_outlives_a_frozen_worker_and_names_a_dead_scheduler(cluster, monkeypatch, here):
    (address, scheduler, *_), flag = cluster, os.path.realpath("flag")
    monkeypatch.setattr("shadowprice.experiments.cluster._SILENCE", 3)
    with Workers(None, Cluster(address, PATIENCE, print)) as workers:
        assert workers.map(exec, [suspend_once(flag)]) == [None]
    add = Journal.add
    monkeypatch.setattr(Journal, "add", lambda *row: (add(*row), scheduler.kill()))
    flags = ("--vary", "seed=0..9", "--jobs", 1, "--scheduler", address, "--out", "out")
    done = here("sweep", "bidding", *flags)
    assert (done.returncode, len(rows("out"))) == (1, 1)
    assert done.err.splitlines()[-1].startswith(f"error: lost the Dask scheduler {address}")
