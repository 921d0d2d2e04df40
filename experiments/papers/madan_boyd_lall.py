"""Their sections III-F and V-F."""

from collections.abc import Iterator

import numpy as np

from ...emulator.loading import load
from ...emulator.settings import SolveSettings
from ...emulator.solving import solve
from ...report.pages.bands import Sample
from ..trial import Trial
from ..workers import Workers
from .figure import Figure

TITLE = "Madan, Boyd and Lall: Fast Algorithms for Resource Allocation"

_THEIR_GAP = 1e-3 / 1100
"""Their gap of 1e-3 is absolute, and the weights of 200 users add up to about 1,100."""

_SCHEDULERS = {"greedy": "default", "one user a slot": "proportional-fair", "equal": "equal"}


def figures(full: bool, workers: Workers) -> Iterator[Figure]:
    yield _convergence()
    yield from _warm_start(500 if full else 100)
    yield from _memory(2000 if full else 300, workers)


def _slots(trial: Trial) -> list[tuple[int, float, float]]:
    """Each slot's steps and objective, and the first user's average rate."""
    slots = []
    assert isinstance(trial.settings, SolveSettings)
    solve(
        trial.scenario,
        trial.settings,
        lambda s: slots.append((s.rounds, s.objective, s.allocation.get("average_rate", [0])[0])),
    )
    return slots


def _convergence() -> Figure:
    samples, steps = [], []
    for seed in range(2):
        cost = np.random.default_rng(seed).uniform(0.1, 5, 200)
        scenario = load("spectrum", {"seed": seed, "users.gain": 1 / cost})
        for tolerance in (*np.geomspace(1, 1e-8, 17), _THEIR_GAP):
            result = Trial.solved(scenario, method="barrier", tolerance=tolerance).carry_out()
            gap = (result.bound or 0) - (result.objective or 0)
            samples.append(Sample(f"instance {seed + 1}", result.rounds, gap))
        steps.append(samples[-1].x)
    figure = Figure(
        "Fig. 1: the barrier method", "Newton steps", "Duality gap", sorted({*samples}), "y"
    )
    ours = f"{min(steps)} to {max(steps)} steps to a gap of 1e-3"
    figure.claim("About 30 Newton steps give high accuracy.", max(steps) <= 35, ours)
    return figure


def _warm_start(slots: int) -> Iterator[Figure]:
    scenario = load("tracking", {"time.slots": slots})
    steps = {
        line: np.array(_slots(Trial.solved(scenario, method=method, tolerance=_THEIR_GAP)))[:, 0]
        for line, method in (("barrier", "barrier"), ("prices", "default"))
    }
    first = [Sample(line, at, n) for line in steps for at, n in enumerate(steps[line][:100])]
    yield Figure("Fig. 2, top: warm starts", "Time (ms)", "Newton steps", first)
    parts = [Sample(line, n, (steps[line] <= n).mean()) for line in steps for n in range(31)]
    figure = Figure("Fig. 2, bottom: their distribution", "Newton steps", "Share of slots", parts)
    quick = np.mean(steps["barrier"] < 15)
    ours = f"{quick:.1%}, and a median of {np.median(steps['barrier']):g}"
    figure.claim("About 80% of slots need under 15 steps.", quick >= 0.75, ours)
    yield figure


def _memory(slots: int, workers: Workers) -> Iterator[Figure]:
    scenario = load("memory", {"time.slots": slots})
    trials = [Trial.solved(scenario, method=method) for method in _SCHEDULERS.values()]
    curves = dict(zip(_SCHEDULERS, workers.map(_slots, trials), strict=True))

    def samples(column: int) -> list[Sample]:
        return [
            Sample(name, t, row[column]) for name in curves for t, row in enumerate(curves[name])
        ]

    figure = Figure("Fig. 3: scheduling with memory", "Time (ms)", "Total utility", samples(1))
    greedy, single, equal = (figure.curve(name)[slots // 2 :].mean() for name in _SCHEDULERS)
    ours = f"{greedy:,.0f} against {single:,.0f} and {equal:,.0f}"
    figure.claim("Greedy beats both baselines.", greedy > max(single, equal), ours)
    ours = f"{equal:,.0f} against {single:,.0f}"
    figure.claim("Equal resources beat one user a slot.", equal > single, ours)
    yield figure
    figure = Figure("Fig. 4: one user", "Time (ms)", "Average rate (nats a hertz)", samples(2))
    ahead = np.mean(figure.curve("greedy") > figure.curve("equal"))
    ours = f"{ahead:.0%} of the time"
    figure.claim("A user gets more from greedy than from equal.", ahead > 0.5, ours)
    yield figure
