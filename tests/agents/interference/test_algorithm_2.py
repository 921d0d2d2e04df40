"""Chiang and Bell's Algorithm 2, against a loop written from their section III-C."""

import numpy as np
import pytest

from support.commands import payloads

G = np.array([[90, 1, 3], [2, 50, 0.5], [0.4, 4, 200]])
WEIGHT = np.array([1, 30, 2])
SCENARIO = {"protocol": "interference", "users": {"gain": G.tolist(), "weight": WEIGHT.tolist()}}


def dg(rates):
    return np.diag(np.exp(rates) / G.diagonal()) @ (G - np.diag(G.diagonal()))


def largest(matrix):
    values, vectors = np.linalg.eig(matrix)
    return np.abs(values).max(), vectors[:, np.abs(values).argmax()].real


def feasible(rates):
    return rates - np.log(largest(dg(rates))[0])


def direction(rates):
    p, q, marginal = largest(dg(rates))[1], largest(dg(rates).T)[1], WEIGHT / rates
    return (p @ q) / (p * q) * marginal / marginal.sum() - 1


def logged(result, kind, field, user):
    messages = sorted(payloads(result.folder, kind), key=lambda m: (m["round"], m[user]))
    return np.reshape([message[field] for message in messages], (-1, len(G)))


def test_the_first_targets_and_powers_are_the_papers(simulate):
    result = simulate(SCENARIO, method="paper", step=0.2, max_rounds=6, tolerance=1e-12)
    targets = logged(result, "target", "rate", "to")
    powers = logged(result, "transmission", "power", "sender")
    rates, power = feasible(np.zeros(3)), np.ones(3)
    assert len(targets) == 6
    assert (targets[0], powers[0]) == (pytest.approx(rates), pytest.approx(power))
    for k in range(1, 6):
        rates = feasible(rates + 0.2 * direction(rates))
        power = np.sqrt(power * (dg(rates) @ power))  # Halfway to their (12).
        assert (targets[k], powers[k]) == (pytest.approx(rates), pytest.approx(power))


def test_without_a_step_it_backtracks_from_twice_the_last_one(simulate):
    result = simulate(SCENARIO, method="paper", max_rounds=12, tolerance=1e-12)
    rates, step, steps = feasible(np.zeros(3)), 1, []
    for target in logged(result, "target", "rate", "to"):
        assert target == pytest.approx(rates)
        delta = direction(rates)
        step, slope = min(2 * step, 1, 1 / np.abs(delta).max()), WEIGHT / rates @ delta
        while WEIGHT @ np.log(feasible(rates + step * delta) / rates) < 0.3 * step * slope:
            step /= 2
        rates, steps = feasible(rates + step * delta), [*steps, step]
    assert np.diff(steps).min() < 0
