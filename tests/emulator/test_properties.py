"""Drawn scenarios under drawn faults and events. `--seeds 1000` makes the long run."""

from support import judge, scenarios

CIRCLING = {84, 694}
"""Their prices circle, and they stop short. docs/benchmarks.md states this."""


def test_allocations_are_feasible_and_bounds_hold(simulate, property_seed):
    family = list(scenarios.FAMILIES)[property_seed % len(scenarios.FAMILIES)]
    mode = ("sync", "async")[property_seed // len(scenarios.FAMILIES) % 2]
    scenario = scenarios.with_trouble(scenarios.draw(family, property_seed))
    result = simulate(scenario, mode=mode, oracle=True, log_level="none")
    if property_seed in CIRCLING:
        assert result.reason == "the gap has not shrunk in 1,000 rounds"
        judge.check_bounds(scenario, result)
        return
    judge.check_against_oracle(scenario, result, 1e-4)
    for_good = {e["crash"] for e in scenario["events"] if "crash" in e and "duration" not in e}
    assert set(result.lost) <= for_good <= set(result.absent)
    assert (result.status == "stopped") == bool(result.lost)
