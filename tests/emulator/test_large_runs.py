"""What changes past some size: cohorts, binary columns and flow control."""

import csv
import json

import numpy as np
import pytest

from shadowprice import api
from shadowprice.emulator import result as result_module
from shadowprice.emulator.loading import generate
from shadowprice.scenario.tables import table


def test_a_run_of_many_users_chooses_cohorts_and_says_so():
    result = api.run(generate("bidding", 5001, {}), broker="sim")
    assert result.status == "converged"
    assert result.messages < 1000
    assert "cohorts, here of up to 51" in result.notes[0]
    assert json.loads((result.folder / "run.json").read_text())["settings"]["cohort"] == 51


@pytest.mark.slow
@pytest.mark.parametrize(("users", "given"), [(5000, {}), (5001, {"connections": 1})])
def test_fewer_users_or_a_placement_flag_keep_an_agent_a_user(users, given):
    result = api.run(generate("bidding", users, {}), broker="sim", rounds=1, **given)
    assert (result.messages > users, result.notes) == (True, [])


def test_stress_keeps_an_agent_a_user(here):
    done = here("stress", "--users", 5001, "--rounds", 1, "--broker", "sim", "--json")
    assert done.result()["messages"] > 5001


@pytest.mark.slow
def test_long_columns_go_to_binary_files_and_come_back(here, monkeypatch):
    """Over a real broker, these terms are more than one connection may have under way."""
    for module in (result_module, table):
        monkeypatch.setattr(module, "MAX_ROWS", 1000)
    scenario = api.load("bidding-crowd", {"users.count": 210_000, "cell.power": 210_000})
    result = api.run(scenario, out="run", rounds=2)
    assert (result.resends, result.lost) == (0, [])
    stored = json.loads((result.folder / "result.json").read_text())["allocation"]
    rate = np.load(result.folder / stored["rate"]["file"])
    assert np.array_equal(rate, result.allocation["rate"])
    with (result.folder / "allocation.csv").open(newline="") as file:
        assert [float(row["rate"]) for row in csv.DictReader(file)] == rate.tolist()
    assert (result.folder / "scenario.toml").stat().st_size < 1000
    users, again = scenario.problem.users, api.load("run/scenario.toml").problem.users
    assert np.array_equal(users.gain, again.gain)
    assert np.array_equal(users.utilities.alpha, again.utilities.alpha)
    assert here("replay", "run").returncode == 0
