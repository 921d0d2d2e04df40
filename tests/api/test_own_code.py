"""Own utilities, price rules, protocols and agents."""

import importlib
import itertools
import json
import math
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from shadowprice import api
from support import scenarios
from support.commands import PATIENCE, ROOT, payloads, slow
from support.one_link import gradient, one_link

MINE = """
import math, pathlib
pathlib.Path("imported").touch()

def rule(market):
    return market.price * (market.demand / market.supply) ** 0.5

def broken(market):
    return market.price / 0

def utility(rate):
    return math.log(1 + rate)
"""
WITH_UTILITIES = ["bidding", "backbone", "ofdm", "end-to-end", "uplink", "spectrum", "bands"]


def with_utility(scenario, **columns):
    def changed(table):
        return {k: v for k, v in table.items() if k not in ("utility", "alpha")} | columns

    tables = (name for name in ("users", "sources") if "weight" in scenario.get(name, ()))
    return api.build(**scenario | {name: changed(scenario[name]) for name in tables})


@pytest.fixture
def mine():
    Path("mine.py").write_text(MINE)


@pytest.mark.slow
@pytest.mark.parametrize("family", WITH_UTILITIES)
def test_an_own_utility_finds_the_optimum_of_the_same_one_built_in(family):
    drawn = scenarios.draw(family, 1)
    truth = api.solve(with_utility(drawn, utility="alpha-fair", alpha=0.5))
    scenario = with_utility(drawn, utility=lambda rate: 2 * np.sqrt(rate))
    for result in (api.solve(scenario), api.run(scenario, broker="sim")):
        assert result.status == "converged"
        assert result.objective == pytest.approx(truth.objective, rel=2e-4)
        assert result.bound >= truth.objective - 1e-9 * abs(truth.objective)


@pytest.mark.sampled
@pytest.mark.parametrize("family", WITH_UTILITIES)
@pytest.mark.parametrize(
    "utility",
    [lambda x: math.log(1 + x), api.Utility(lambda x: x / (1 + x), lambda x: (1 + x) ** -2)],
    ids=["of one number", "with its derivative"],
)
def test_a_utility_outside_the_family_converges_to_the_oracle(family, utility):
    scenario = with_utility(scenarios.draw(family, 2), utility=utility)
    result = api.run(scenario, broker="sim", oracle=True)
    assert result.status == "converged"
    assert result.oracle["gap"] < 1e-6
    assert -1e-6 < result.oracle["difference"] < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("example", ["bidding", "backbone", "spectrum"])
def test_users_who_are_all_sated_converge(example):
    table = "sources" if example == "backbone" else "users"
    sated = {f"{table}.utility": lambda x: -(np.minimum(x - 1e-3, 0) ** 2) + 1e-6}
    scenario = api.load(example, sated | ({"users.count": 3} if example == "spectrum" else {}))
    run, solved = api.run(scenario, broker="sim", max_rounds=200), api.solve(scenario)
    assert (run.status, run.objective) == ("converged", pytest.approx(solved.objective))


def test_a_utility_may_change_its_argument():
    def in_place(rate):
        rate += 1
        return np.log(rate)

    own, plain = (api.load("backbone", {"sources.utility": u}) for u in (in_place, np.log1p))
    assert api.run(own, broker="sim").objective == pytest.approx(api.solve(plain).objective, 1e-4)


def test_a_bound_below_the_objective_certifies_nothing():
    """This utility passes the check, and then turns out to be another in every call."""
    bonus = itertools.repeat(0)
    scenario = api.load("backbone", {"sources.utility": lambda x: np.log(x) + next(bonus)})
    bonus = itertools.count()
    result = api.run(scenario, broker="sim")
    assert (result.status, result.gap) == ("stopped", None)
    assert "bound is below the objective" in result.reason


def test_a_rule_with_the_wrong_sign_is_diagnosed(here):
    api.run(api.load("backbone"), broker="sim", max_rounds=50, method=lambda m: m.price * 1.05)
    assert here("log", "--diagnose").out.startswith("No progress")


def test_own_and_built_in_utilities_mix():
    """At a price of 1/2, 1 / (1 + x) buys 1, 1 / x buys 2, and 0.1 / (1 + x) nothing."""
    sources = {"route": ["a"], "utility": [np.log1p, "log", np.log1p], "weight": [1, 1, 0.1]}
    scenario = api.build("backbone", links={"name": "a", "capacity": 3}, sources=sources)
    for result in (api.solve(scenario), api.run(scenario, broker="sim", tolerance=1e-8)):
        assert result.allocation["source_rate"] == pytest.approx([1, 2, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("utility", "cause"),
    [
        (np.square, "is not concave"),
        (lambda x: x * (2 - x), "falls near a rate of 1"),
        (lambda x: np.log(x - 1), "is no number"),
        (api.Utility(np.log, np.log), "another derivative"),
        (lambda x, y: x, "TypeError"),
    ],
)
def test_a_utility_that_would_make_the_bound_false_is_refused(utility, cause):
    with pytest.raises(api.InputError, match=f"users.utility.*{cause}"):
        api.load("bidding", {"users.utility": utility})


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("example", ["bidding", "backbone", "end-to-end", "spectrum"])
def test_an_own_rule_sets_every_price(example, mode):
    markets = {}

    class Rule:
        def __call__(self, market):
            markets.setdefault(self, []).append(market)
            return market.price * (market.demand / market.supply) ** market.step

    scenario = api.load(example, {"users.count": 5} if example == "spectrum" else {})
    result = api.run(scenario, broker="sim", method=Rule, step=0.5, mode=mode, tolerance=1e-3)
    assert result.status == "converged"
    assert len(markets) == {"bidding": 1, "backbone": 3, "end-to-end": 6, "spectrum": 2}[example]
    for seen in markets.values():
        assert [market.iteration for market in seen] == list(range(1, len(seen) + 1))


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda m: m.prize, "line .* AttributeError"),
        (lambda m: None, "no price"),
        (lambda m: sys.exit(), "SystemExit"),
    ],
)
def test_a_failing_rule_is_named_with_its_line(rule, cause):
    with pytest.raises(api.AgentError, match=f"link-. failed: .*{cause}"):
        api.run(api.load("backbone"), broker="sim", method=rule)


@pytest.mark.slow
def test_a_scenario_alone_imports_nothing(shadowprice, mine):
    flags = ("run", "backbone", "--set", "sources.utility=mine:utility", "--json")
    done = shadowprice(*flags)
    assert (done.returncode, "add --allow mine:utility" in done.err) == (2, True)
    assert not Path("imported").exists()
    assert shadowprice(*flags, "--allow", "mine:utility", "--hosts", 2).result()["gap"] < 1e-4
    Path("imported").unlink()
    assert shadowprice("replay").returncode == 2
    assert not Path("imported").exists()
    assert shadowprice("replay", "--allow", "mine:utility").returncode == 0


@pytest.mark.slow
def test_a_message_alone_imports_nothing(shadowprice, mosquitto, mine):
    Path("elsewhere").mkdir()
    shutil.copy("mine.py", "elsewhere")
    shadowprice.start("host", "--broker", mosquitto.url, cwd="elsewhere")
    flags = ("--broker", mosquitto.url, "--remote", "link=1", "--method", "mine:rule")
    done = shadowprice("run", "backbone", *flags)
    assert (done.returncode, "add --allow mine:rule" in done.err) == (1, True)
    assert not Path("elsewhere/imported").exists()


@pytest.mark.slow
def test_an_own_rule_runs_on_several_hosts(shadowprice, mosquitto, mine):
    for _ in range(2):
        allowed = ("--allow", "mine:rule", "--allow", "mine:broken")
        shadowprice.start("host", "--broker", mosquitto.url, *allowed)
    flags = ("run", "backbone", "--broker", mosquitto.url, "--remote", "link=2", "--method")
    assert shadowprice(*flags, "mine:rule", "--json").result()["status"] == "converged"
    done = shadowprice(*flags, "mine:broken")
    assert (done.returncode, "mine.py line 9: ZeroDivisionError" in done.err) == (1, True)


def test_code_that_other_processes_cannot_import_is_refused_for_them():
    with pytest.raises(api.InputError, match="put it in a module"):
        api.run(api.load("bidding", {"users.utility": lambda x: np.log(x)}), hosts=1)


@pytest.mark.slow
def test_another_package_registers_a_protocol(shadowprice, monkeypatch):
    package = ROOT / "examples/commons"
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    ((group, points),) = project["entry-points"].items()
    (installed := Path("site/commons-1.dist-info")).mkdir(parents=True)
    (installed / "METADATA").write_text("Name: commons\nVersion: 1\n")
    lines = [f"[{group}]", *map(" = ".join, points.items()), "faulty = no_such_module:PROTOCOL"]
    (installed / "entry_points.txt").write_text("\n".join(lines))
    shutil.copy(package / "commons.py", "site")
    monkeypatch.setenv("PYTHONPATH", str(Path("site").resolve()))

    flags = ("--hosts", 1, "--loss", 0.1, "--oracle", "--json")
    result = (done := shadowprice("run", package / "pasture.toml", *flags)).result()
    assert "'faulty' is left out" in done.err
    assert result["oracle"]["difference"] < 1e-4
    shares = np.sqrt([1, 2, 3])
    assert result["allocation"]["rate"] == pytest.approx(12 * shares / shares.sum())
    assert json.loads(shadowprice("log", "--kind", "rent", "--json").out.splitlines()[0])
    assert shadowprice("replay").returncode == shadowprice("report").returncode == 0


@pytest.mark.parametrize(
    "flags", [[], slow(["--mode", "async", "--loss", 0.2]), slow(["--method", "paper"])]
)
def test_a_javascript_user_trades_among_python_users(shadowprice, write, flags):
    folder = ROOT / "examples/javascript"
    if not (shutil.which("node") and (folder / "node_modules").exists()):
        pytest.skip("needs node, and npm install in examples/javascript")
    users = {"gain": [20, 35, 50, 80], "weight": [1, 2, 3, 1], "name": [*"abcd"]}
    scenario = write({"protocol": "bidding", "cell": {"power": 6}, "users": users})
    common = ("--external", "c", "--cohort", 4, "--tolerance", 1e-8, "--oracle", "--json")
    run = shadowprice.start("run", scenario, *common, *flags)
    *_, agent, _, broker = run.stderr.readline().split()
    assert agent == "user-2"
    subprocess.run(
        ["node", folder / "user.js", broker, "2", "50", "3"], check=True, timeout=PATIENCE
    )
    result = run.result()
    assert not result["dropped"]
    best = result["oracle"]["allocation"]["power"]
    assert result["allocation"]["power"] == pytest.approx(best, rel=1e-3)
    lives = {m["life"] for m in payloads(result["folder"], "terms") if m["sender"] == agent}
    assert [life.partition(".")[0] for life in lives] == [agent]
    assert shadowprice("replay").returncode == 0


def test_a_name_follows_its_module_when_that_is_reloaded(simulate):
    for price in (0.5, 0.25):
        Path("edited.py").write_text(f"def rule(market): return {price}")
        if "edited" in sys.modules:
            importlib.reload(sys.modules["edited"])
        result = simulate(one_link(), method="edited:rule", rounds=2)
        assert result.trace("price")["link"][2] == price


def test_a_rule_that_misses_its_step_is_told_the_flag(simulate):
    with pytest.raises(api.AgentError, match="unless you give --step"):
        simulate(one_link(), method=gradient)
