"""Drawn scenarios under drawn faults and events. `--seeds 1000` makes the long run."""

from support import judge, scenarios

# A linear user crosses two links whose capacities differ by 0.2%, and in async mode the price takes
# more than 10,000 steps to drift from one to the other. docs/benchmarks.md states this.
TOO_SLOW = {543}


def test_allocations_are_feasible_and_bounds_hold(simulate, property_seed):
    family = list(scenarios.FAMILIES)[property_seed % len(scenarios.FAMILIES)]
    mode = ("sync", "async")[property_seed // len(scenarios.FAMILIES) % 2]
    scenario = scenarios.with_trouble(scenarios.draw(family, property_seed))
    result = simulate(scenario, mode=mode, oracle=True, log_level="none")
    if property_seed in TOO_SLOW:
        assert result.reason == "the limit of 10,000 rounds was reached"
    judge.check_against_oracle(scenario, result, 1e-2 if property_seed in TOO_SLOW else 1e-4)
    for_good = {e["crash"] for e in scenario["events"] if "crash" in e and "duration" not in e}
    assert set(result.lost) <= for_good <= set(result.absent)
    assert (result.status == "stopped") == bool(result.lost)
