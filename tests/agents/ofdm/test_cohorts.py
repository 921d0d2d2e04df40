"""Cohorts save messages, and change no iterate."""

import numpy as np
import pytest

from shadowprice import api


def damped(flow):
    return (flow.rate + min(flow.utility.demand(flow.path_price), flow.capacity)) / 2


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("example", "method", "overrides"),
    [
        ("ofdm", "default", {}),
        ("ofdm", "cell-solve", {"faults.loss": 0.2}),
        ("ofdm", api.Algorithm(rate=damped), {}),
        ("ofdm", "default", {"events": [{"round": 2, "leave": "user-1"}]}),
        ("video", "paper", {}),
        ("end-to-end", "default", {}),
        ("end-to-end", "paper", {}),
    ],
)
def test_the_iterates_are_those_of_single_users(example, method, overrides):
    scenario = api.load(example, overrides)
    single, joined = (
        api.run(scenario, broker="sim", method=method, rounds=5, cohort=size) for size in (1, 4)
    )
    assert joined.messages < single.messages
    for quantity in ("price", "rate"):
        ours, theirs = joined.trace(quantity), single.trace(quantity)
        assert list(ours) == list(theirs)
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    assert joined.bound == pytest.approx(single.bound, rel=1e-9)


def test_cohorts_converge_in_async_mode_and_their_log_reads_back(here):
    flags = ("--broker", "sim", "--mode", "async", "--cohort", 100, "--out", "run", "--json")
    assert here("run", "ofdm", *flags).result()["status"] == "converged"
    for command in (("replay",), ("log", "--explain", "user-2"), ("log", "--stats"), ("report",)):
        done = here(command[0], "run", *command[1:])
        assert done.returncode == 0, done.err


def test_a_method_that_asks_single_users_has_no_cohorts():
    result = api.run(api.load("video"), broker="sim", method="hss", cohort=4, max_rounds=1)
    assert "--cohort has no effect" in result.notes[0]
