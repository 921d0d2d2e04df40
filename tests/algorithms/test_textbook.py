"""Each textbook method's iterates are those of a loop in the matrix form of its paper."""

import ast
import itertools

import numpy as np
import pytest

from shadowprice import api
from support.commands import ROOT, slow
from support.networks import PARKING_LOT

R, C, W = PARKING_LOT.routes, PARKING_LOT.capacity, PARKING_LOT.weight
P1, X0 = np.array([0.3, 0.2, 0.5, 0.1]), np.array([1.0, 4, 2, 5, 3])


def accelerated(step):
    extrapolated, last, t = P1, P1, 1
    while True:
        x = W / (R.T @ extrapolated)
        yield extrapolated, x
        price, t_next = (
            np.maximum(extrapolated + step * (R @ x - C), 0),
            (1 + (1 + 4 * t * t) ** 0.5) / 2,
        )
        extrapolated = np.maximum(price + (t - 1) / t_next * (price - last), 0)
        last, t = price, t_next


def newton(step, epsilon):
    p = P1
    while True:
        x = W / (R.T @ p)
        yield p, x
        hessian = R @ np.diag(x**2 / W) @ R.T
        p = np.maximum(p + step * (R @ x - C) / np.maximum(hessian.diagonal(), epsilon), 0)


def admm(rho):
    """On terminals: one for each hop of a flow, and one for each link's slack less capacity."""
    u, mean, terminals = P1 / rho, np.zeros(len(C)), R.sum(axis=1) + 1
    x, slack = X0, -C
    while True:
        target = R * (x - (mean + u)[:, None])
        centre, stiffness = target.sum(axis=0) / R.sum(axis=0), rho * R.sum(axis=0)
        x = (centre + np.sqrt(centre**2 + 4 * W / stiffness)) / 2
        yield np.maximum(rho * u, 0), x
        slack = np.maximum(slack - mean - u, -C)
        mean = (R @ x + slack) / terminals
        u = u + mean


def primal(kappa, epsilon, price):
    p, x = P1, X0
    while True:
        x = x + kappa * (W - x * (R.T @ p))
        yield p, x
        p = price * np.maximum(R @ x - C + epsilon * C, 0) / (epsilon * C)


def primal_dual(step, price):
    p, x = P1, X0
    while True:
        x = x + step * x**2 / W * (W / x - R.T @ p)
        yield p, x
        p = np.maximum(p + step * price / C * (R @ x - C), 0)


LOOPS = {
    "accelerated": (accelerated, 0.01, {}),
    "newton": (newton, 0.4, {"epsilon": 3.0}),
    "admm": (admm, 0.1, {}),
    "primal": (primal, 0.1, {"epsilon": 0.2, "price": 0.5}),
    "primal-dual": (primal_dual, 0.3, {"price": 0.5}),
}
PLACES = {
    "sim": ({}, {"broker": "sim"}),
    "loss": ({"faults": {"loss": 0.3, "jitter": 5}}, {"broker": "sim", "cohort": 3}),
    "broker": ({}, {"client": "gmqtt"}),
}


@pytest.mark.sampled
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("method", LOOPS)
def test_the_iterates_are_those_of_the_papers_loop(method, place):
    (loop, step, parameters), (faults, settings) = LOOPS[method], PLACES[place]
    scenario = PARKING_LOT.scenario(P1, X0, **faults)
    result = api.run(
        scenario, method=method, step=step, parameters=parameters, rounds=25, **settings
    )
    prices, rates = zip(*itertools.islice(loop(step, **parameters), 25), strict=True)
    np.testing.assert_allclose(result.trace("price"), prices, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(result.trace("rate"), rates, rtol=1e-9)


@pytest.mark.parametrize("method", ["accelerated", "newton", "admm", "primal-dual"])
def test_with_its_own_step_it_takes_the_same_rounds_in_any_units(method):
    def run(unit):
        scenario = api.load("backbone", {"links.capacity": [100 * unit, 40 * unit, 70 * unit]})
        return api.run(scenario, broker="sim", method=method, hold=0, cohort=4)

    small, large = run(1e-3), run(1e9)
    assert (small.status, small.rounds) == ("converged", large.rounds)


def test_the_primal_algorithm_rests_beside_the_optimum():
    result = api.run(api.load("backbone"), broker="sim", method="primal", rounds=150, cohort=4)
    assert (result.status, result.stability) == ("stopped", "stable")
    assert 1e-3 < result.last["gap"] < 0.1


@pytest.mark.parametrize(
    ("example", "method"),
    [
        ("bidding", "accelerated"),
        ("bidding", "newton"),
        ("spectrum", "newton"),
        slow("uplink", "newton"),
        slow("end-to-end", "newton"),
    ],
)
def test_a_method_for_prices_alone_serves_other_protocols(example, method):
    settings = {"broker": "sim", "cohort": 200, "hold": 0, "max_rounds": 1000, "tolerance": 1e-3}
    assert api.run(api.load(example), method=method, **settings).status == "converged"


def test_each_is_written_on_the_public_interface_alone():
    for path in (ROOT / "algorithms").glob("[!_]*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imports = {ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)}
        assert imports - {"import math"} == {"from shadowprice import api"}
