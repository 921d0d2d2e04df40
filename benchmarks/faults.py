"""Rounds, messages and virtual time against loss and delay, and with one straggler.

Every figure is the median over seeds, on the simulated network, so it is the same on any machine.
"""

import statistics
from collections.abc import Mapping
from typing import Any

from common import simulate, table
from shadowprice.emulator.loading import generate

SEEDS = range(5)
METHODS = {"sync": {}, "async": {"mode": "async"}, "paper": {"method": "paper"}}


def medians(protocol: str, users: int, overrides: Mapping[str, Any], **settings: Any) -> str:
    scenarios = (generate(protocol, users, {"seed": seed, **overrides}) for seed in SEEDS)
    results = [simulate(scenario, **settings) for scenario in scenarios]
    rounds, messages, seconds = (
        statistics.median(getattr(result, key) for result in results)
        for key in ("rounds", "messages", "virtual_seconds")
    )
    stopped = sum(result.status != "converged" for result in results)
    return f"{rounds:,} / {messages:,} / {seconds:.2f}" + (
        f" ({stopped} stopped)" if stopped else ""
    )


def straggling(protocol: str, who: str, overrides: Mapping[str, Any], mode: str) -> str:
    faults = {"delay": 9, "agents": [{"who": who, "delay": 99}]}  # 10 and 100 ms a hop.
    return medians(protocol, 50, {"faults": faults, **overrides}, mode=mode, tolerance=1e-2)


def main() -> None:
    narrow = {"links.capacity": {"uniform": [20, 40]}}
    rows = (
        (
            protocol,
            loss,
            delay,
            *(
                medians(
                    protocol, 20, {**more, "faults": {"loss": loss, "delay": delay}}, **settings
                )
                for settings in METHODS.values()
            ),
        )
        for protocol, more in (("bidding", {}), ("backbone", narrow))
        for loss, delay in ((0, 0), (0, 20), (0.1, 20), (0.3, 20), (0.3, 100))
    )
    table("faults", ("Protocol", "Loss", "Delay, ms", *METHODS), rows)

    mixed = {
        "cell": {"power": 1, "rate_model": "shannon"},
        "users.gain": {"log_uniform": [0.1, 1000]},
        "users.utility": {"choice": ["log", "linear", "alpha-fair"]},
        "users.alpha": 2,
    }
    rows = (
        (label, *(straggling(protocol, who, more, mode) for mode in ("sync", "async")))
        for label, protocol, who, more in (
            ("bidding, log utilities", "bidding", "user-0", {}),
            ("bidding, mixed utilities", "bidding", "user-0", mixed),
            ("backbone", "backbone", "source-0", {}),
            ("end-to-end", "end-to-end", "user-0", {}),
        )
    )
    table("straggler", ("To a gap of 1e-2", "sync", "async"), rows)


if __name__ == "__main__":
    main()
