"""Rules, utilities, protocols and agents that were written against the release still run."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from release.frozen import RELEASE, SURFACE
from shadowprice import api
from support.commands import PATIENCE, ROOT, payloads, slow

each_mode = pytest.mark.parametrize("mode", ["sync", "async"])


@pytest.fixture
def code(monkeypatch):
    """Put the files into the working folder, and import from them."""
    shutil.copytree(RELEASE / "code", ".", dirs_exist_ok=True)
    monkeypatch.syspath_prepend(Path.cwd())
    yield importlib.import_module
    for file in (RELEASE / "code").glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.fixture
def site(monkeypatch):
    """Install the plug-ins for other processes alone, since a kind of message has one owner."""
    monkeypatch.setenv("PYTHONPATH", str(RELEASE / "site"), prepend=os.pathsep)
    return RELEASE / "site"


def assert_optimal(result):
    assert result["status"] == "converged"
    assert -1e-6 < result["oracle"]["difference"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "utility"), [("mine:Cautious", "tastes:modest"), ("reader:thorough", "tastes:sated")]
)
def test_a_rule_and_a_utility_run_from_the_command_line(shadowprice, code, rule, utility):
    own = ("--method", rule, "--set", f"sources.utility={utility}", "--allow", utility)
    flags = ("--step", 0.5, "--broker", "sim", "--loss", 0.1, "--oracle", "--json")
    result = shadowprice("run", RELEASE / "examples/backbone.toml", *own, *flags).result()
    assert_optimal(result)
    assert result["method"] == rule


@pytest.mark.slow
@each_mode
def test_rules_run_from_python(code, mode):
    scenario = api.load(RELEASE / "examples/backbone.toml", {"faults.loss": 0.1})
    for rule in (code("mine").Cautious, code("reader").thorough):
        result = api.run(scenario, broker="sim", method=rule, step=0.5, mode=mode, oracle=True)
        assert_optimal(json.loads(result.to_json()))


def test_utilities_run_from_python(code):
    """At a price of 1/4, 1 / (1 + x) buys 3, and 1 / (1 + x)^2 buys 1."""
    sources = {"route": ["a"], "utility": [code("tastes").modest, code("tastes").sated]}
    scenario = api.build("backbone", links={"name": "a", "capacity": 4}, sources=sources)
    for result in (api.solve(scenario), api.run(scenario, broker="sim", tolerance=1e-8)):
        assert result.allocation["source_rate"] == pytest.approx([3, 1], abs=1e-2)
        assert result.prices["link"] == pytest.approx([0.25], abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", ["--broker sim", "--broker sim --mode async", slow("--hosts 1")], ids=str
)
def test_the_commons_plug_in_runs(shadowprice, site, flags):
    common = ("--loss", 0.1, "--oracle", "--json")
    result = shadowprice("run", site / "pasture.toml", *common, *flags.split()).result()
    assert_optimal(result)
    shares = np.sqrt([1, 2, 3])
    assert result["allocation"]["rate"] == pytest.approx(12 * shares / shares.sum())
    assert payloads(result["folder"], "rent")


@pytest.mark.slow
@each_mode
def test_every_hook_of_a_plug_in_has_its_effect(shadowprice, site, mode):
    flags = "--broker sim --loss 0.1 --cohort 2 --method patient --step 0.5 --oracle --json"
    result = shadowprice("run", site / "wells.toml", "--mode", mode, *flags.split()).result()
    assert_optimal(result)
    assert result["objective"] == pytest.approx(-12.560649)
    assert result["parameters"] == {"step": 0.5, "tolerance": 1e-4, "rows": 2}
    seen = result["findings"]
    assert seen.pop("life") in {terms["life"] for terms in payloads(result["folder"], "terms")}
    assert (seen.pop("step_limit") is None) == (mode == "sync")
    assert seen == {
        "agents": ["user-0", "user-2", "user-4", "base-station-0", "air-0"],
        "method": "patient",
        "customers": {"user-0": 2, "user-2": 2},
        "absent": ["user-4"],
        "supply": 10,
        "surveyed": 4,
        "sellers": ["base-station-0"],
        "served": 2,
        "slot": 2,
        "woken": "dusk",
    }


@pytest.mark.slow
def test_a_plug_in_brings_its_crowd_to_stress(shadowprice, site):
    flags = ("--protocol", "wells", "--users", 10, "--cohort", 4, "--broker", "sim", "--json")
    measured = shadowprice("stress", *flags).result()
    assert (measured["status"], measured["users"]) == ("converged", 10)
    assert measured.keys() >= set(SURFACE["stress"])


@pytest.mark.slow
def test_a_plug_in_says_why_it_is_infeasible(shadowprice, site):
    result = shadowprice("solve", site / "wells.toml", "--set", "well.flow=0.5", "--json").result(4)
    assert result["reason"] == "the well is dry"


@pytest.mark.slow
@pytest.mark.parametrize("scenario", ["pasture.toml", "wells.toml"])
def test_a_plug_ins_run_is_inspected(shadowprice, site, scenario):
    assert shadowprice("run", site / scenario, "--broker", "sim").returncode == 0
    for command in ("log", "replay", "report"):
        assert shadowprice(command).returncode == 0


@pytest.mark.parametrize(
    "flags", ["", slow("--mode async --loss 0.2"), slow("--method paper")], ids=repr
)
def test_the_javascript_user_trades(shadowprice, write, flags):
    modules = ROOT / "examples/javascript/node_modules"
    if not (shutil.which("node") and modules.exists()):
        pytest.skip("needs node, and npm install in examples/javascript")
    shutil.copytree(RELEASE / "javascript", ".", dirs_exist_ok=True)
    Path("node_modules").symlink_to(modules)
    users = {"gain": [20, 35, 50, 80], "weight": [1, 2, 3, 1]}
    scenario = write({"protocol": "bidding", "cell": {"power": 6}, "users": users})
    common = ("--external", "user-2", "--tolerance", 1e-8, "--oracle", "--json")
    run = shadowprice.start("run", scenario, *common, *flags.split())
    broker = re.search(r"mqtt://\S+", run.stderr.readline())[0]
    subprocess.run(["node", "user.js", broker, "2", "50", "3"], check=True, timeout=PATIENCE)
    result = run.result()
    assert_optimal(result)
    assert (result["dropped"], result["absent"]) == ({}, [])
