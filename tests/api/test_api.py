import pytest

from shadowprice import api


def test_the_public_names():
    errors = {"AgentError", "BrokerError", "InputError"}
    assert set(api.__all__) >= {"load", "run", "run_async", "solve", "Result", "Scenario", *errors}


def test_a_run_and_a_solve_agree():
    scenario = api.load("backbone", {"links.capacity": [10, 10, 10]})
    rates = api.run(scenario, tolerance=1e-9).allocation["source_rate"]
    assert rates == pytest.approx(api.solve(scenario).allocation["source_rate"], rel=1e-4)


def test_a_misspelt_setting_is_refused():
    with pytest.raises(api.InputError, match="did you mean 'max_rounds'"):
        api.run(api.load("bidding"), max_round=3)
