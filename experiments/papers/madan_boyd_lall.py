"""Their sections III-F and V-F."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...emulator.loading import load
from ...emulator.settings import SolveSettings
from ...emulator.solving import solve
from ...model.arrays import Floats
from ...model.problem import Conditions
from ...model.spectrum.problem import SpectrumProblem
from ...report.pages.confidence import Sample
from ...scenario.scenario import Scenario
from ..trial import Trial
from ..workers import Workers
from .figure import Figure

TITLE = "Madan, Boyd and Lall: Fast Algorithms for Resource Allocation"

_THEIR_GAP = 1e-3 / 1100
"""Their gap of 1e-3 is absolute, and the weights of 200 users add up to about 1,100."""

_BARRIERS = {"as printed": "barrier-as-printed", "weighted": "barrier"}
_SLOTS = 2000
_MEMORIES = (40, 50, 60, 70, 80, 90, 100, 125, 150, 200, 250)
_STATED_MEMORY = 100
_SHORT_MEMORY = 60
"""One that fits the axis of their Fig. 3."""


def figures(full: bool, workers: Workers) -> Iterator[Figure]:
    yield _convergence()
    yield from _warm_start(500 if full else 50)
    by_memory = baselines(load("memory", {"time.slots": _SLOTS}), _MEMORIES)
    yield from _memory(_SLOTS if full else 300, by_memory)
    yield _by_memory(by_memory)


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
    samples, steps = set(), {line: [] for line in _BARRIERS}
    for (line, method), seed in product(_BARRIERS.items(), range(2)):
        cost = np.random.default_rng(seed).uniform(0.1, 5, 200)
        scenario = load("spectrum", {"seed": seed, "users.gain": 1 / cost})
        for tolerance in np.geomspace(20, _THEIR_GAP, 8):
            result = Trial.solved(scenario, method=method, tolerance=tolerance).carry_out()
            gap = (result.bound or 0) - (result.objective or 0)
            samples.add(Sample(f"{line} {seed + 1}", result.rounds, gap))
            if tolerance == _THEIR_GAP:
                steps[line].append(result.rounds)
    title = "Fig. 1: the barrier method"
    figure = Figure(title, "Newton steps", "Duality gap", sorted(samples), "y")
    for line, counts in steps.items():
        ours = "{} and {} steps to a gap of 1e-3".format(*counts)
        figure.claim(f"25 to 30 Newton steps give high accuracy ({line}).", max(counts) <= 35, ours)
    return figure


def _warm_start(slots: int) -> Iterator[Figure]:
    scenario = load("tracking", {"time.slots": slots})
    steps = {
        line: np.array(_slots(Trial.solved(scenario, method=method, tolerance=_THEIR_GAP)))[:, 0]
        for line, method in (_BARRIERS | {"prices": "default"}).items()
    }
    first = [Sample(line, at, n) for line in steps for at, n in enumerate(steps[line][:100])]
    yield Figure(
        "Fig. 2, top: warm starts", "Time (ms)", "Newton steps", [s for s in first if s.y], "y"
    )
    parts = [Sample(line, n, (steps[line] <= n).mean()) for line in steps for n in range(61)]
    figure = Figure("Fig. 2, bottom: their distribution", "Newton steps", "Share of slots", parts)
    for line in _BARRIERS:
        quick, median = np.mean(steps[line] < 15), np.median(steps[line])
        ours = f"{quick:.1%}, with a median of {median:g}, after {steps[line][0]:g} in the first"
        figure.claim(f"About 80% of slots need under 15 steps ({line}).", quick >= 0.75, ours)
    yield figure


def _memory(slots: int, by_memory: dict[str, Floats]) -> Iterator[Figure]:
    scenario = load("memory", {"time.slots": slots, "time.memory": _STATED_MEMORY})
    curves = {"greedy": np.array(_slots(Trial.solved(scenario)))[:, 1:]}
    curves |= {
        name: rows[:slots, :, _MEMORIES.index(_STATED_MEMORY)] for name, rows in by_memory.items()
    }

    def samples(column: int) -> list[Sample]:
        return [
            Sample(name, t, row[column]) for name in curves for t, row in enumerate(curves[name])
        ]

    figure = Figure("Fig. 3: scheduling with memory", "Time (ms)", "Total utility", samples(0))
    greedy, single, equal = (figure.curve(name)[slots // 2 :].mean() for name in curves)
    ours = f"{greedy:,.0f} against {single:,.0f} and {equal:,.0f}"
    figure.claim("Greedy beats both baselines.", greedy > max(single, equal), ours)
    yield figure
    figure = Figure("Fig. 4: one user", "Time (ms)", "Average rate (nats a hertz)", samples(1))
    ahead = np.mean(figure.curve("greedy") > figure.curve("equal"))
    ours = f"{ahead:.0%} of the time"
    figure.claim("A user gets more from greedy than from equal.", ahead > 0.5, ours)
    yield figure


def _by_memory(by_memory: dict[str, Floats]) -> Figure:
    samples = [
        Sample(name, memory, utility)
        for name, rows in by_memory.items()
        for memory, utility in zip(_MEMORIES, rows[_SLOTS // 2 :, 0].mean(axis=0), strict=True)
    ]
    figure = Figure("Fig. 3: the baselines by memory", "Memory (slots)", "Total utility", samples)
    lead = figure.curve("one user a slot") - figure.curve("equal")
    crossing = np.interp(0, lead, _MEMORIES)
    for memory in (_STATED_MEMORY, _SHORT_MEMORY):
        single, equal = (figure.means(name)[memory] for name in by_memory)
        text = f"Equal resources beat one user a slot, with a memory of {memory}."
        ours = f"{equal:,.0f} against {single:,.0f}, and they cross at {crossing:.0f}"
        figure.claim(text, equal > single, ours)
    return figure


def baselines(scenario: Scenario, memories: Sequence[float]) -> dict[str, Floats]:
    """For each slot, the total utility and the first user's average rate, by memory.

    These are the rules of oracles/spectrum/baselines.py in one band, which `solve` would slow down
    by finding each slot's optimum too.
    """
    problem, slots = scenario.problem, scenario.slots
    assert isinstance(problem, SpectrumProblem) and problem.history and slots
    step, users = 1 / np.array(memories)[:, None], np.arange(len(problem.gain))
    single = equal = np.tile(problem.history.start, (len(memories), 1))
    rows = []
    for slot in range(slots.count):
        radio = problem.under(Conditions(fading=slots.factors(slot))).radio
        rate = np.log1p(radio.snr[:, 0] * radio.power)
        served = (problem.utilities.marginal(single) * rate).argmax(axis=1, keepdims=True)
        single = step * rate * (users == served) + (1 - step) * single
        equal = step * rate / len(users) + (1 - step) * equal
        rows.append([(problem.utilities.value(y).sum(axis=1), y[:, 0]) for y in (single, equal)])
    return dict(zip(("one user a slot", "equal"), np.swapaxes(rows, 0, 1), strict=True))
