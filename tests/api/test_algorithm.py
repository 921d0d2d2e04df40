"""A whole algorithm of one's own: its iterates, its stability and its slips."""

import importlib
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from shadowprice import api
from support.commands import slow
from support.networks import PARKING_LOT, Network, gradient, near_its_optimum

MINE = """
from shadowprice import api

class Price:
    velocity = 0.0

    def __call__(self, market):
        self.velocity = 0.5 * self.velocity + market.step * (market.demand - market.supply)
        return market.price + self.velocity + market.signals["nudge"], {"velocity": self.velocity}

class Rate:
    seen = None

    def __call__(self, flow):
        ahead = flow.path_price + sum(flow.signals.get("velocity", ()))
        self.seen = ahead if self.seen is None else (self.seen + ahead) / 2
        rate = flow.utility.prox(self.seen, flow.rate, flow.parameters["rho"])
        return rate, {"nudge": (rate - flow.rate) / 1000}

mine = api.Algorithm(price=Price, rate=Rate)
"""
R, C, W = PARKING_LOT.routes, PARKING_LOT.capacity, PARKING_LOT.weight
P1, X0 = np.array([0.3, 0.2, 0.5, 0.1]), np.array([1.0, 4, 2, 5, 3])
ONE_LINK = Network(np.ones((1, 3)), np.array([10.0]), np.array([1.0, 2, 3]))
CURVATURE = 10**2 / 6


@pytest.fixture
def mine(monkeypatch):
    Path("whole.py").write_text(MINE)
    monkeypatch.syspath_prepend(Path.cwd())
    return importlib.import_module("whole")


def loop(p, x, rounds, step=0.02, rho=0.5):
    velocity, seen, prices, rates = np.zeros(len(C)), None, [], []
    for _ in range(rounds):
        ahead = R.T @ (p + velocity)
        seen = ahead if seen is None else (seen + ahead) / 2
        centre, last = x - seen / rho, x
        x = (centre + np.sqrt(centre**2 + 4 * W / rho)) / 2
        prices, rates = [*prices, p], [*rates, x]
        velocity = 0.5 * velocity + step * (R @ x - C)
        p = np.maximum(p + velocity + R @ (x - last) / 1000, 0)
    return np.array(prices), np.array(rates)


def run(scenario, **settings):
    return api.run(scenario, **{"broker": "sim", "log_level": "none"} | settings)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("faults", "settings"),
    [
        ({}, {}),
        ({"loss": 0.3, "duplicate": 0.1, "jitter": 20}, {}),
        ({}, {"cohort": 3}),
        ({}, {"broker": "embedded"}),
        ({"loss": 0.1}, {"broker": "embedded", "hosts": 1, "cohort": 2}),
    ],
)
def test_with_state_on_both_sides_the_iterates_are_the_loops(mine, faults, settings):
    scenario = PARKING_LOT.scenario(P1, X0, faults=faults)
    result = run(
        scenario, method=mine.mine, step=0.02, parameters={"rho": 0.5}, rounds=30, **settings
    )
    prices, rates = loop(P1, X0, 30)
    assert (result.rounds, list(result.trace("price"))) == (30, ["l0", "l1", "l2", "l3"])
    assert prices[-1, 3] == 0
    np.testing.assert_allclose(result.trace("price"), prices, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(result.trace("rate"), rates, rtol=1e-9)
    np.testing.assert_allclose(result.trace("load"), rates @ R.T, rtol=1e-9)


def test_rules_that_are_put_together_in_the_call_reach_other_processes(mine):
    algorithm = api.Algorithm(price=mine.Price, rate=mine.Rate, step=0.02, parameters={"rho": 0.5})
    result = run(
        PARKING_LOT.scenario(P1, X0), method=algorithm, rounds=5, broker="embedded", hosts=1
    )
    np.testing.assert_allclose(result.trace("rate"), loop(P1, X0, 5)[1], rtol=1e-9)
    assert result.parameters == {"step": 0.02, "rho": 0.5}


@pytest.mark.slow
def test_the_command_line_gives_the_step_the_parameters_and_the_rounds(mine, shadowprice):
    Path("lot.toml").write_text(PARKING_LOT.scenario(P1, X0).to_toml())
    flags = ("--method", "whole:mine", "--step", 0.02, "--param", "rho=.5", "--rounds", 12)
    result = shadowprice("run", "lot.toml", *flags, "--json").result(3)
    prices, rates = (values[-1] for values in loop(P1, X0, 12))
    fullness, q = R @ rates / C, R.T @ prices
    fitted = rates / np.max(R.T * fullness, axis=1)
    best = np.minimum(W / q, 2 / np.max(R.T / C, axis=1))
    dual = W @ np.log(best) - q @ best + prices @ C
    gap = (dual - W @ np.log(fitted)) / W.sum()
    overload, idle = max(fullness.max() - 1, 0), max(1 - fullness[prices > 0].min(), 0)
    assert result["last"] == pytest.approx({"gap": gap, "overload": overload, "idle": idle})


def test_without_first_prices_round_1_is_an_opening_whose_answer_is_the_first_rate(mine):
    result = run(
        PARKING_LOT.scenario(), method=mine.mine, step=0.02, parameters={"rho": 0.5}, rounds=9
    )
    price, rate = (result.trace(quantity).to_numpy() for quantity in ("price", "rate"))
    assert np.isnan(price[0]).all()
    np.testing.assert_allclose(rate[1:], loop(price[1], rate[0], 8)[1], rtol=1e-9)


def test_with_first_prices_alone_the_first_rate_is_the_best_response():
    result = run(PARKING_LOT.scenario(P1), method=api.Algorithm(rate=lambda f: f.rate), rounds=1)
    np.testing.assert_allclose(result.trace("rate").loc[1], W / (R.T @ P1))


def test_a_rule_is_told_what_its_agent_knows():
    markets, flows = [], []
    algorithm = api.Algorithm(
        price=lambda market: markets.append(market) or -1,
        rate=lambda flow: flows.append(flow) or 100 * flow.rate,
    )
    run(
        PARKING_LOT.scenario(P1, X0),
        method=algorithm,
        parameters={"name": "text"},
        rounds=2,
        cohort=5,
    )
    market, flow = markets[1], flows[4]
    assert (market.price, market.last_price, market.demand, market.buyers) == (0.2, 0.2, 600, 3)
    assert market.sensitivity == pytest.approx(R[1] @ ((100 * X0) ** 2 / W))
    assert (market.step, market.dt, market.queue, market.parameters) == (None,) * 3 + (
        {"name": "text"},
    )
    assert (flow.prices.tolist(), flow.hops, flow.capacity, flow.rate) == ([0.2, 0.5, 0.1], 3, 6, 3)
    assert (flows[-1].iteration, flows[-1].path_price, flows[-1].rate) == (2, 0, 300)


def test_a_link_that_nobody_crosses_follows_its_rule_from_its_first_price():
    network = Network(np.array([[1.0], [0.0]]), np.array([1.0, 2]), np.array([1.0]))
    result = run(network.scenario([1, 0.5]), method=gradient, step=0.1, rounds=4)
    assert result.trace("price")["l1"].tolist() == pytest.approx([0.5, 0.3, 0.1, 0])


def test_in_async_mode_a_rule_runs_once_a_step_and_never_for_a_certificate():
    calls = []
    algorithm = api.Algorithm(gradient, lambda f: calls.append(f) or f.utility.demand(f.path_price))
    one = Network(np.ones((1, 1)), np.array([10.0]), np.array([6.0]))
    result = run(one.scenario([1.0]), method=algorithm, step=0.02, mode="async", rounds=40)
    assert [flow.path_price for flow in calls] == result.trace("price")["l0"].tolist()
    assert (len(calls), result.status, result.stability) == (40, "converged", "stable")


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize(("factor", "verdict"), [(1.8, "stable"), (2.2, "oscillating")])
def test_on_one_link_the_gradient_is_stable_up_to_twice_the_inverse_curvature(
    factor, verdict, mode
):
    result = run(
        ONE_LINK.scenario([0.603]), method=gradient, step=factor / CURVATURE, mode=mode, cohort=3
    )
    assert (result.status, result.stability) == ("converged", verdict)
    assert (result.last["overload"] + result.last["idle"] < 1e-6) == (verdict == "stable")


def test_random_prices_find_the_optimum_and_the_summary_says_that_they_never_rest(here):
    Path("dice.py").write_text(
        "import random\ndraw = random.Random(1)\nrule = lambda m: draw.random()"
    )
    first = here("run", "bidding", "--broker", "sim", "--cohort", 6, "--method", "dice:rule").out
    assert first.startswith("converged but oscillating")


@pytest.mark.parametrize("users", [8, 10])
def test_a_default_that_stops_amid_its_transient_is_not_called_unstable(users):
    scenario = api.load("interference", {"users.count": users})
    brief, long = (api.run(scenario, broker="sim", rounds=rounds) for rounds in (None, 80))
    assert (brief.status, brief.stability, long.stability) == ("converged", None, "stable")


def test_the_rounds_that_judge_stability_change_no_other_result(here):
    short, held = (
        api.run(api.load("backbone"), broker="sim", method="newton", hold=hold) for hold in (0, 20)
    )
    for field in ("status", "rounds", "gap", "objective", "bound", "allocation_round"):
        assert getattr(short, field) == getattr(held, field)
    for count in ("algorithm_messages", "monitor_messages"):
        assert short.traffic[count] == held.traffic[count]
    assert len(held.trace("price")) == held.rounds + 20
    assert held.last["gap"] < short.last["gap"] / 100
    assert here("replay", held.folder).returncode == 0


def test_a_rule_that_fails_only_after_the_gap_has_closed_keeps_its_result():
    result = run(ONE_LINK.scenario([0.6]), method=lambda m: m.price + 0 / (m.iteration - 3))
    assert (result.status, result.rounds) == ("converged", 1)
    assert "round 3" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(6), slow(range(6, 30))])
def test_stability_agrees_with_the_spectral_radius(seeds):
    for network, step, start, radius in map(near_its_optimum, seeds):
        result = run(network.scenario(start), method=gradient, step=step, cohort=9, max_rounds=200)
        assert (result.stability == "stable") == (radius < 1)


@pytest.mark.parametrize(
    "rule", [lambda m: m.price * 1e70, lambda m: math.exp(m.price), lambda m: m.price**2 + 2]
)
@pytest.mark.parametrize("example", ["backbone", "bidding", "spectrum"])
def test_prices_that_overflow_are_diverging(example, rule):
    result = run(api.load(example), method=rule, cohort=200)
    assert result.stability == "diverging"
    assert len(result.trace("price")) < 20
    json.loads(result.to_json())


def two_returns(flow):
    if flow.iteration < 2:
        return flow.rate
    return math.nan


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"rate": two_returns},
            r"source-0 failed: in round 2, for source-0, .* line \d+ or \d+: it returned nan",
        ),
        ({"rate": lambda f: f.rate / (f.hops - 1)}, r"round 1, for source-1, .*line \d+: ZeroDiv"),
        ({"rate": lambda f: [1.0]}, "which is no rate"),
        ({"price": lambda m: math.inf}, r"link-0 failed: in round 1, .*line \d+: it returned inf"),
        ({"price": lambda m: (1, {"a": math.nan})}, "up to 8 finite numbers"),
        ({"price": lambda m: (1, dict.fromkeys("abcdefghi", 1))}, "up to 8 finite numbers"),
        ({"price": lambda m: m.parameters["rho"]}, "KeyError: 'rho'"),
        ({"price": lambda m: sys.exit()}, "SystemExit"),
    ],
)
def test_a_slip_is_named_with_its_agent_round_and_line(rules, cause):
    with pytest.raises(api.AgentError, match=cause):
        run(PARKING_LOT.scenario(P1), method=api.Algorithm(**rules), cohort=5)


@pytest.mark.parametrize(
    ("example", "settings", "cause"),
    [
        ("bidding", {"method": api.Algorithm(rate=abs)}, "bidding has no agent for its rate rule"),
        ("bidding", {"method": "admm"}, "unknown method 'admm'"),
        ("backbone", {"parameters": {"rho": 1}}, "the default method has no parameters"),
        ("backbone", {"method": "primal", "parameters": {"epsilom": 1}}, "did you mean 'epsilon'"),
        ("backbone", {"method": "primal", "parameters": {"price": math.nan}}, "--param: .*finite"),
        ("backbone", {"method": api.Algorithm(abs, step=lambda s: 1 / 0)}, "its step: .*ZeroDiv"),
        ("backbone", {"method": "math:pi"}, "expected an Algorithm"),
        ("backbone", {"rounds": 5, "max_rounds": 9}, "either --rounds or --max-rounds"),
        ("tracking", {"rounds": 5}, "time.rounds"),
    ],
)
def test_settings_that_do_not_fit_are_refused(example, settings, cause):
    with pytest.raises(api.InputError, match=cause):
        run(api.load(example), **settings)


@pytest.mark.parametrize("rules", [{}, {"price": 0.5}])
def test_an_algorithm_needs_a_rule(rules):
    with pytest.raises(api.InputError, match="Algorithm"):
        api.Algorithm(**rules)
