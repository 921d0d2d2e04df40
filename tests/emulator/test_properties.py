"""Drawn scenarios under drawn faults and events. `--seeds 2000` makes the long run."""

import pytest

from support import hard_scenarios, judge, scenarios


def pytest_generate_tests(metafunc):
    """A seed picks a family, in turn, and a mode, unless the test names its own cases."""
    if metafunc.definition.get_closest_marker("parametrize"):
        return
    option = metafunc.config.getoption
    families = [*(hard_scenarios if "hard" in metafunc.function.__name__ else scenarios).FAMILIES]
    seeds = range(option("seeds") or len(families) * (1 + 3 * option("slow")))
    turns = ((seed, *divmod(seed, len(families))) for seed in seeds)
    cases = [(families[at], ("sync", "async")[turn % 2], seed) for seed, turn, at in turns]
    metafunc.parametrize(("drawn", "mode", "seed"), cases)


@pytest.fixture
def judged(simulate, mode):
    def run(scenario):
        scenario = scenarios.with_trouble(scenario)
        result = simulate(scenario, mode=mode, oracle=True, log_level="none")
        judge.check_against_oracle(scenario, result, 1e-4)
        if "active" not in result.findings:
            judge.check_rates(scenario, result)
        for_good = {e["crash"] for e in scenario["events"] if "crash" in e and "duration" not in e}
        assert set(result.lost) <= for_good <= set(result.absent)
        assert (result.status == "stopped") == bool(result.lost), result.reason
        return result

    return run


@pytest.mark.sampled
def test_an_ordinary_draw_ends_at_its_optimum(judged, drawn, seed):
    judged(scenarios.draw(drawn, seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drawn", "mode", "seed"), [("uplink", "sync", 84), ("end-to-end-video", "async", 694)]
)
def test_a_draw_whose_prices_once_circled_ends_at_its_optimum(judged, drawn, seed):
    judged(scenarios.draw(drawn, seed))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("drawn", "mode", "seed"), [("uplink", "async", 1605), ("end-to-end-video", "async", 1890)]
)
def test_a_hard_draw_with_a_straggler_is_not_taken_for_stalled(judged, drawn, seed):
    judged(hard_scenarios.draw(drawn, seed))


@pytest.mark.parametrize(("drawn", "mode", "seed"), [("video", "async", 1614)])
def test_a_slow_cell_at_a_jump_in_its_demand_does_not_set_its_price_circling(judged, drawn, seed):
    assert judged(hard_scenarios.draw(drawn, seed)).rounds < 300


@pytest.mark.parametrize(("drawn", "mode", "seed"), [("uplink", "async", 149)])
def test_the_hard_uplink_of_weak_users_beside_strong_ones_closes_its_gap(judged, drawn, seed):
    assert drawn == "uplink"
    judged(hard_scenarios.draw(drawn, seed))


@pytest.mark.parametrize(("drawn", "mode", "seed"), [("bands", "sync", 597)])
def test_a_flat_utility_that_the_smoothing_has_moved_is_named(judged, drawn, seed):
    assert any("'user-6' is off" in note for note in judged(hard_scenarios.draw(drawn, seed)).notes)


@pytest.mark.parametrize(("drawn", "mode", "seed"), [("ofdm", "sync", 898)])
def test_a_cell_that_cannot_answer_a_price_twenty_decades_off_opens_afresh(judged, drawn, seed):
    assert judged(hard_scenarios.draw(drawn, seed)).rounds < 100


@pytest.mark.slow
@pytest.mark.parametrize(("drawn", "mode", "seed"), [("noiseless", "async", 1061)])
def test_the_price_of_one_who_has_left_does_not_stand_in_for_a_missing_one(judged, drawn, seed):
    assert judged(hard_scenarios.draw(drawn, seed)).absent


@pytest.mark.sampled
def test_a_hard_draw_ends_at_its_optimum(judged, drawn, seed):
    result = judged(scenario := hard_scenarios.draw(drawn, seed))
    if drawn == "whole-subcarriers":
        from support.enumeration import best_by_enumeration

        cell = judge.as_it_ended(scenario, result)
        rates = [
            x for n, x in enumerate(result.allocation["rate"]) if f"user-{n}" not in result.absent
        ]
        scale = judge.payment(cell["users"], rates)
        assert result.objective >= best_by_enumeration(cell) - 1e-3 * scale
