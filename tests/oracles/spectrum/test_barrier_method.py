"""Madan, Boyd and Lall's barrier method, against dense linear algebra on their (3) and (4)."""

import numpy as np
import pytest

from shadowprice import api
from shadowprice.oracles.spectrum.barrier import Barrier, longest
from shadowprice.oracles.spectrum.barrier_newton_step import newton_step
from support import judge, scenarios

T = 7.0


def power_used(problem, r, b):
    c = problem.power_weight[:, None] / (problem.gain * problem.power)
    return (c * b * (np.exp(r / b) - 1)).sum(axis=(-2, -1))


def psi(problem, x):
    """Their (3) for each row of x, with our weight on the last logarithm."""
    r, b = (part.reshape(-1, *problem.gain.shape) for part in np.hsplit(x, 2))
    total, weight, alpha = r.sum(axis=2), problem.utilities.weight, problem.utilities.alpha
    utility = np.where(alpha == 1, np.log(total), total ** (1 - alpha) / (1 - alpha + 1e-300))
    logs = np.log(x).sum(axis=1) + x.shape[1] * np.log(1 - power_used(problem, r, b))
    return -T * utility @ weight - logs


def dense_step(problem, x):
    """Their (4): the step, the multipliers of the bands, and the decrement."""

    def gradient(at):
        return psi(problem, at + 1e-30j * np.eye(len(at))).imag / 1e-30

    users, bands = problem.gain.shape
    hessian = [(gradient(x + h) - gradient(x - h)) / (2 * h.sum()) for h in np.diag(1e-5 * x)]
    sums = np.hstack([np.zeros((bands, users * bands)), np.tile(np.eye(bands), users)])
    system = np.block([[np.array(hessian), sums.T], [sums, np.zeros((bands, bands))]])
    solution = np.linalg.solve(system, np.append(-gradient(x), 1 - sums @ x))
    return solution[: len(x)], solution[len(x) :], -gradient(x) @ solution[: len(x)]


@pytest.fixture(params=["spectrum", "bands"])
def start(load, request):
    problem = load(scenarios.draw(request.param, 5, "mixed")).problem
    barrier, (users, bands) = Barrier(problem, 2 * problem.gain.size), problem.gain.shape
    share = np.random.default_rng(0).dirichlet(np.full(users, 5), bands).T
    return problem, barrier, share * np.log1p(0.5 / bands / barrier.cost), share


@pytest.mark.parametrize("allotted", [1, 0.9])
@pytest.mark.parametrize("refine", [False, True])
def test_the_newton_step_is_that_of_a_dense_solve_of_the_kkt_system(start, allotted, refine):
    problem, barrier, rate, share = start
    rate, share = allotted * rate, allotted * share
    step = newton_step(problem.utilities, barrier.cost, barrier.weight, rate, share, T, refine)
    dense, multipliers, decrement = dense_step(problem, np.append(rate, share))
    assert np.append(step.rate, step.share) == pytest.approx(dense, rel=1e-5, abs=1e-9)
    assert step.band_price == pytest.approx(multipliers / T, rel=1e-5)
    if allotted == 1:
        assert step.decrement == pytest.approx(decrement, rel=1e-5)

    def multiplier(length):
        used = power_used(problem, rate + length * step.rate, share + length * step.share)
        return barrier.weight / (1 - used)

    linearised = multiplier(0) + (multiplier(1e-6) - multiplier(-1e-6)) / 2e-6
    assert step.power_price == pytest.approx(linearised / T, rel=1e-5)


def test_the_first_iterates_are_those_of_the_papers_newton_method(start):
    problem, barrier, rate, share = start
    x = np.append(rate, share)
    for _ in range(4):
        dense, _, decrement = dense_step(problem, x)
        length, before = min(1, 0.99 / np.max(-dense / x)), psi(problem, x[None])
        with np.errstate(all="ignore"):
            while not psi(problem, (x + length * dense)[None]) <= before - length * decrement / 100:
                length /= 2
            step = newton_step(problem.utilities, barrier.cost, barrier.weight, rate, share, T)
            rate, share = barrier.backtrack(rate, share, T, step, longest(rate, share, step))
        x = x + length * dense
        assert np.append(rate, share) == pytest.approx(x, rel=1e-4)
        assert barrier.value(rate, share, T) == pytest.approx(psi(problem, x[None]).item())


@pytest.mark.parametrize("mix", scenarios.MIXES)
@pytest.mark.parametrize("family", ["spectrum", "bands"])
@pytest.mark.parametrize("method", ["barrier", "barrier-as-printed"])
def test_the_barrier_method_agrees_with_the_prices(load, method, family, mix):
    for scenario in (scenarios.draw(family, seed, mix) for seed in range(3)):
        barrier, prices = (api.solve(load(scenario), method=m) for m in (method, "default"))
        judge.check(scenario, barrier)
        assert barrier.status == "converged"
        assert barrier.objective <= prices.bound
        assert prices.objective <= barrier.bound
