"""Their sections II-E and III-E, and the curve that IV-C promises."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...emulator.loading import load
from ...report.log.entries import read_log
from ...report.pages.confidence import Sample
from ...scenario.scenario import Scenario
from ..trial import Trial
from ..workers import Workers
from .figure import Figure

TITLE = "Chiang and Bell: Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks"


def figures(full: bool, workers: Workers) -> Iterator[Figure]:
    yield from _bidding()
    yield from _adaptation()
    yield _pareto_curve(full, workers)


def _messages(scenario: Scenario, **settings: Any) -> list[Any]:
    """Those of a run of the paper's method."""
    with tempfile.TemporaryDirectory() as scratch:
        Trial.simulated(scenario, method="paper", out=scratch, **settings).carry_out()
        return [entry.payload for entry in read_log(Path(scratch, "messages.jsonl"), print)]


def _allocated(messages: list[Any], key: str) -> list[Sample]:
    terms = (m for m in messages if m.kind == "terms" and m.allocation)
    return [Sample(m.sender, m.round, m.allocation[key][0]) for m in terms]


def _bidding() -> Iterator[Figure]:
    messages = _messages(load("bidding", {}), min_rounds=8, max_rounds=8)
    bids = [Sample(m.sender, m.round, m.bid) for m in messages if m.kind == "bid"]
    users = sorted({bid.line for bid in bids})
    start = [Sample(user, 0, 1) for user in users]
    figure = Figure("Figs. 4 to 6: bids", "Round", "Bid", start + bids)
    curves = np.array([figure.curve(user) for user in users])
    settled = 1 + np.flatnonzero((np.abs(curves / curves[:, -1:] - 1) > 0.01).any(axis=0)).max()
    ours = f"within 1% from round {settled}"
    figure.claim("Bids converge in about 4 rounds.", settled <= 4, ours)
    yield figure
    final = [
        Sample(key, users.index(sample.line), sample.y)
        for key in ("power", "rate")
        for sample in _allocated(messages, key)[-len(users) :]
    ]
    yield Figure("Fig. 7: the allocation", "User", "Power, and rate in nats", final)


def _adaptation() -> Iterator[Figure]:
    scenario = load("interference-five", {})
    messages = _messages(scenario)
    yield (rates := Figure("Fig. 8: rates", "Round", "Rate (nats)", _allocated(messages, "rate")))
    yield Figure("Fig. 9: powers", "Round", "Power", _allocated(messages, "power"), "y")
    sums = [m for m in messages if m.kind == "progress" and m.objective is not None]
    best = Trial.solved(scenario).carry_out().objective or np.nan
    samples = [Sample("Algorithm 2", m.round, m.objective) for m in sums]
    samples += [
        Sample("optimum", sample.x, best) for sample in rates.samples[:: len(rates.samples) - 1]
    ]
    figure = Figure("Fig. 10: the sum rate", "Round", "Sum rate (nats)", samples)
    first, *_, last = figure.curve("Algorithm 2")
    ours = f"from {first:.3f} to {last:.3f} in {len(sums)} rounds, of an optimum of {best:.3f}"
    figure.claim("The sum rate rises to the optimum.", first < last > 0.999 * best, ours)
    yield figure


def _pareto_curve(full: bool, workers: Workers) -> Figure:
    thetas = np.geomspace(0.5, 50, 15 if full else 5).tolist()
    scenarios = [load("uplink", {"cell.theta": theta}) for theta in thetas]
    rewards = np.array(scenarios[0].resolved["users"]["reward"])
    samples = []
    for line, trials in (
        ("oracle", [Trial.solved(scenario) for scenario in scenarios]),
        ("Algorithm 3", [Trial.simulated(s, method="paper", tolerance=1e-3) for s in scenarios]),
    ):
        for result in workers.map(Trial.carry_out, trials):
            rates = result.allocation or {}
            samples.append(
                Sample(line, rewards @ rates["rate"], np.log(rates["source_rate"]).sum())
            )
    figure = Figure("The Pareto curve over theta", "Wireless reward", "Wired utility", samples)
    (reward, wired), (own_reward, own_wired) = np.reshape([s[1:] for s in samples], (2, -1, 2)).mT
    trades = np.all(np.diff(reward) > -1e-4) and np.all(np.diff(wired) < 1e-4)
    short = np.max((wired - own_wired + thetas * (reward - own_reward)) / (2 + thetas * reward))
    ours = f"theta from 0.5 to 50 moves the reward from {reward[0]:.2f} to {reward[-1]:.2f}"
    ours += f", and the agents are within {short:.0e} of the curve"
    figure.claim("Theta traces a trade of wired for wireless.", trades and short < 2e-3, ours)
    return figure
