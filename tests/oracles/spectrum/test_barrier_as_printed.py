"""The barrier method as printed, against a dense loop from Madan, Boyd and Lall, III-A to III-E."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from shadowprice import api
from shadowprice.model.problem import Conditions

METHOD = "barrier-as-printed"
TOLERANCE = 2e-4


def power(c, r, b):
    return c @ (b * np.expm1(r / b))


@np.errstate(all="ignore")
def papers_loop(k, c, r, b, t):
    """The last centre and the count of Newton steps, for U = k·ln r, with x = (r_1, b_1, ...)."""
    x, d, steps = np.column_stack([r, b]).ravel(), np.tile([0.0, 1.0], len(k)), 0

    def psi(x):
        return -t * k @ np.log(x[::2]) - np.log(x).sum() - np.log(1 - power(c, x[::2], x[1::2]))

    while True:
        r, b = x[::2], x[1::2]
        s, slack = r / b, 1 - power(c, r, b)
        e = c * np.exp(s)
        g = np.column_stack([e, e * (1 - s) - c]).ravel() / slack
        tk = (1 - d) * t * np.repeat(k, 2)
        blocks = [e[i] / b[i] * np.outer([1, -s[i]], [1, -s[i]]) for i in range(len(k))]
        hessian = np.diag((tk + 1) / x**2) + block_diag(*blocks) / slack + np.outer(g, g)
        h = (tk + 1) / x - g
        dx = np.linalg.solve(np.block([[hessian, d[:, None]], [d, 0]]), np.append(h, 0))[:-1]
        if (decrement := dx @ hessian @ dx) / 2 > 1e-5:
            length = 1
            while not psi(x + length * dx) <= psi(x) - 0.01 * length * decrement:
                length /= 2
            x, steps = x + length * dx, steps + 1
        elif (len(x) + 1) / t < TOLERANCE * k.sum():
            return r, b, steps
        else:
            t *= 100


@pytest.mark.parametrize("seed", range(3))
def test_cold_and_warm_it_takes_the_steps_of_the_papers_loop(seed):
    changes = {"seed": seed, "users.count": 8, "time.doppler": 20}
    b, r, total = np.full(8, 1 / 8), None, 0
    for slot in range(3):
        scenario = api.load("tracking", changes | {"time.slots": slot + 1})
        problem = scenario.problem.under(Conditions(fading=scenario.slots.factors(slot)))
        k, c = problem.utilities.weight, 1 / problem.gain[:, 0]
        if r is None:
            r, gap = b * np.log1p(0.5 / c), 10
        else:
            gap = 99 * TOLERANCE
        while power(c, r, b) >= 1:
            r = 0.99 * r
        r, b, steps = papers_loop(k, c, r, b, 17 / (gap * k.sum()))
        total += steps
        result = api.solve(scenario, method=METHOD, tolerance=TOLERANCE)
        assert (result.status, result.rounds) == ("converged", total)
        assert result.allocation["share"] == pytest.approx(b, rel=1e-6)
        assert result.allocation["rate"] == pytest.approx(r, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_rounding_does_not_stall_the_last_centring_of_200_users(seed):
    scenario = api.load("spectrum", {"seed": seed})
    loose, tight = (api.solve(scenario, method=METHOD, tolerance=gap) for gap in (1e-4, 1e-6))
    assert tight.status == "converged"
    assert 0 < tight.rounds - loose.rounds <= 10


def test_a_tolerance_out_of_reach_ends_with_the_best_centre():
    result = api.solve(api.load("spectrum", {"users.count": 5}), method=METHOD, tolerance=1e-30)
    assert result.status == "stopped"
    assert result.gap < 1e-9
