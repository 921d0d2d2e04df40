"""Their section VII."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...emulator.loading import load
from ...report.pages.confidence import Sample, interval
from ...scenario.scenario import Scenario
from ..trial import Trial
from ..workers import Workers
from .figure import Figure

TITLE = "Fu, Liew and Huang: Fast Algorithms for Joint Power Control and Scheduling"

_ALGORITHMS = {
    "CG-SE": ("paper", False),
    "B&P-SE": ("paper", True),
    "CG-Heu": ("heuristic", False),
    "B&P-Heu": ("heuristic", True),
    "default": ("default", True),
}
_ITERATIONS = 30
_OPENING_ROUNDS = 2
_TARGETS = {"dB": {"uniform": [10, 20], "unit": "dB"}, "linear units": {"uniform": [10, 100]}}
"""Two readings of an SINR target that is "uniformly distributed over [10dB, 20dB]"."""
_THEIR_SLOTS = 70.7
_NOISE = 1e-13
_MOST_NOISE = 6e-13
"""A little more, and a link of 200 m cannot reach 20 dB even alone."""


def figures(full: bool, workers: Workers) -> Iterator[Figure]:
    sizes, draws = ((6, 10, 14, 18, 22, 26, 29, 32), 200) if full else ((10, 18, 29), 8)
    jobs = list(product(_ALGORITHMS, sizes, range(draws)))
    trials = (
        Trial.solved(_network(links, seed, _ALGORITHMS[name][1]), method=_ALGORITHMS[name][0])
        for name, links, seed in jobs
    )
    results = dict(zip(jobs, workers.map(Trial.carry_out, trials), strict=True))
    exact = [(job, result) for job, result in results.items() if "Heu" not in job[0]]
    lengths = [Sample(n, links, r.objective or 0) for (n, links, _), r in exact if n != "default"]
    figure = Figure("Table II: the shortest schedule", "Links", "Slots", lengths)
    parts, whole = figure.means("CG-SE")[18], figure.means("B&P-SE")[18]
    ours = f"{parts:.1f} and {whole:.1f}"
    figure.claim("Whole slots cost under 1% more.", whole < 1.01 * parts, ours)
    yield figure

    seconds = [Sample(name, links, result.seconds) for (name, links, _), result in exact]
    yield Figure("Fig. 5 and Table III: run time", "Links", "Seconds", seconds, "y")

    penalties = [
        Sample(name, links, _penalty(result.objective, results[best, links, seed].objective))
        for (name, links, seed), result in results.items()
        if (best := name.replace("Heu", "SE")) != name
    ]
    figure = Figure("Fig. 6: the heuristics' penalty", "Links", "Penalty (%)", penalties)
    at_29 = [figure.means(name)[29] for name in ("CG-Heu", "B&P-Heu")]
    ours = "{:.1f}% and {:.1f}% at 29 links".format(*at_29)
    figure.claim("The heuristics lose under 10% below 30 links.", max(at_29) < 10, ours)
    yield figure
    yield _by_iteration(draws, workers)
    noises, draws = ((_NOISE, _MOST_NOISE), 1000) if full else ((_NOISE,), 100)
    yield _by_reading(noises, draws, workers)


def _network(links: int, seed: int, whole: bool) -> Scenario:
    return load("stdma", {"users.count": links, "seed": seed, "frame.integer": whole})


def _penalty(length: float | None, shortest: float | None) -> float:
    return 100 * ((length or np.nan) / (shortest or np.nan) - 1)


def _by_iteration(draws: int, workers: Workers) -> Figure:
    networks = [_network(26, seed, whole=False) for seed in range(draws)]
    best = workers.map(Trial.carry_out, map(Trial.solved, networks))
    runs = workers.map(Trial.carry_out, [Trial.simulated(n, method="heuristic") for n in networks])
    samples = []
    for optimum, run in zip(best, runs, strict=True):
        lengths = run.history["objective"][_OPENING_ROUNDS - 1 :]
        for at in range(_ITERATIONS):
            samples.append(
                Sample("CG-Heu", at, _penalty(lengths[: at + 1].min(), optimum.objective))
            )
    figure = Figure("Fig. 7: the penalty by iteration", "Iteration", "Penalty (%)", samples)
    first, tenth, last = figure.curve("CG-Heu")[[0, 10, -1]]
    ours = f"{first:.1f}% at first, {tenth:.1f}% after 10 and {last:.1f}% in the end"
    figure.claim("Most of the gain comes in 10 iterations.", first - tenth > tenth - last, ours)
    return figure


def _by_reading(noises: tuple[float, ...], draws: int, workers: Workers) -> Figure:
    jobs = list(product(_TARGETS, noises, range(draws)))
    samples = workers.map(_shortest, jobs) + [Sample("published", n, _THEIR_SLOTS) for n in noises]
    title = "Table II: 18 links, by how targets are drawn"
    figure = Figure(title, "Noise (W)", "Slots", samples)
    for units in _TARGETS:
        low, mean, high = interval(figure.draws(units, _NOISE))
        text = f"18 links need {_THEIR_SLOTS} slots, if targets are uniform in {units}."
        ours = f"{mean:.1f} ± {(high - low) / 2:.1f}"
        figure.claim(text, abs(mean / _THEIR_SLOTS - 1) < 0.03, ours)
    return figure


def _shortest(job: tuple[str, float, int]) -> Sample:
    units, noise, seed = job
    changes = {"users.sinr": _TARGETS[units], "users.noise": noise, "frame.integer": False}
    network = load("stdma", changes | {"users.count": 18, "seed": seed})
    return Sample(units, noise, Trial.solved(network).carry_out().objective or np.nan)
