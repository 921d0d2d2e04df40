"""A note names the rates that a closed gap leaves wrong, and no others."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from shadowprice import api
from shadowprice.emulator.audit.rates import with_notes_on_rates
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.model.problem import Conditions

ALPHA_4 = {"utility": "alpha-fair", "alpha": 4}
SLOW_LINK = {
    "protocol": "backbone",
    "links": {"name": ["slow", "a", "b"], "capacity": [1e-3, 10, 2]},
    "sources": {
        "name": ["modem", "wide", "left", "right"],
        "route": [["slow"], ["a"], ["a", "b"], ["b"]],
        "weight": [1, 1, 1, 16],
        **ALPHA_4,
    },
}


def named(result):
    return [name for note in result.notes for name in re.findall(r"'([\w-]+)'", note)]


def test_a_method_that_stops_on_the_gap_is_told_which_rates_are_off(simulate):
    result = simulate(SLOW_LINK, method=lambda market: market.price, oracle=True)
    error = result.allocation["source_rate"] / result.oracle["allocation"]["source_rate"] - 1
    off = np.array(SLOW_LINK["sources"]["name"])[np.abs(error) > 0.02].tolist()
    assert result.status == "converged"
    assert named(result) == off != []
    assert "a smaller --tolerance helps" in result.notes[0]


def test_names_are_right_after_someone_has_left(simulate):
    sources = {key: SLOW_LINK["sources"][key] for key in ("route", "weight")}
    sources = {key: [values[1], *values] for key, values in sources.items()} | ALPHA_4
    scenario = SLOW_LINK | {"sources": sources, "events": [{"round": 1, "leave": "source-0"}]}
    result = simulate(scenario, method=lambda market: market.price, oracle=True)
    rate, right = result.allocation["source_rate"], result.oracle["allocation"]["source_rate"]
    off = np.flatnonzero(np.abs(rate - right) > 0.02 * right)
    assert result.absent == ["source-0"]
    assert named(result) == [f"source-{row}" for row in off] != []


def test_the_default_needs_no_note(simulate, load):
    assert simulate(SLOW_LINK).notes == api.solve(load(SLOW_LINK)).notes == []


@pytest.mark.parametrize("example", ["backbone", "interference", "interference-five", "bands"])
def test_rates_that_are_right_get_no_note(example):
    """The audit's own solve is forced by a bound that vouches for nobody."""
    scenario = api.load(example)
    result = api.solve(scenario)
    loose = replace(result, bound=result.objective + 1e6)
    protocol = PROTOCOLS[scenario.protocol]
    assert (
        with_notes_on_rates(loose, protocol, scenario.problem, Conditions()).notes == result.notes
    )
    rates = {key: 0.97 * value for key, value in result.allocation.items()}
    wrong = with_notes_on_rates(
        replace(loose, allocation=rates), protocol, scenario.problem, Conditions()
    )
    assert bool(named(wrong)) == bool(scenario.problem.utilities.alpha.any())


def test_another_solver_is_audited_too(load):
    assert "left" in named(api.solve(load(SLOW_LINK), method="cvxpy"))


def test_linear_sources_may_split_a_link_in_any_way(simulate):
    sources = {"route": [["a"], ["a", "b"], ["a"]], "utility": "linear"}
    links = {"name": ["a", "b"], "capacity": [10, 4]}
    result = simulate({"protocol": "backbone", "links": links, "sources": sources})
    assert (result.status, result.notes) == ("converged", [])


def test_the_solver_names_a_source_that_a_fading_cell_cannot_see(load):
    """The users' rewards tie, so how they split the channel is left to a source that pays 1e-20."""
    scenario = {
        "protocol": "backbone",
        "links": {"name": ["a", "b"], "capacity": [100, 100]},
        "sources": {"route": [["a"], ["b"]], "utility": "alpha-fair", "alpha": 10},
        "cell": {"theta": 1},
        "users": {"gain": [[50], [50]], "route": [["a"], ["b"]], "power": 1},
    }
    assert named(api.solve(load(scenario))) == ["source-0", "source-1"]


@pytest.mark.parametrize("example", ["bidding", "spectrum"])
def test_a_run_whose_agents_vouch_for_their_rates_loads_no_solver(example, tmp_path):
    run = f"api.run(api.load('{example}'), broker='sim', out={str(tmp_path / 'run')!r})"
    script = f"import sys; from shadowprice import api; {run}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy.optimize", "shadowprice.oracles.certificate"} & set(loaded)
