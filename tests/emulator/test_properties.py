"""Drawn scenarios under drawn faults and events. `--seeds 1000` makes the long run."""

from shadowprice.emulator.protocols import PROTOCOLS
from support import judge, scenarios


def test_allocations_are_feasible_and_bounds_hold(simulate, property_seed):
    protocol = list(PROTOCOLS)[property_seed % len(PROTOCOLS)]
    mode = ("sync", "async")[property_seed // len(PROTOCOLS) % 2]
    scenario = scenarios.with_trouble(scenarios.draw(protocol, property_seed))
    result = simulate(scenario, mode=mode, oracle=True, log_level="none")
    judge.check_against_oracle(scenario, result)
    for_good = {e["crash"] for e in scenario["events"] if "crash" in e and "duration" not in e}
    assert set(result.lost) <= for_good <= set(result.absent)
    assert result.status == ("stopped" if result.lost else "converged")
