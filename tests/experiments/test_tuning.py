"""The search for a step, on iterations whose best step is known."""

import pytest

from shadowprice.experiments.tuning import Attempt, Search

TOLERANCE = 1e-4


def search(gap_at, settles=lambda step, rounds: False, limit=10_000):
    """Also the rounds that it has spent on each step."""
    spent = {}

    def attempt(step, enough):
        made = Attempt()
        while not (made.ending or enough(made)):
            made.rounds += 1
            gap = min(gap_at(step, made.rounds), 1e9)
            made.add(0, gap, min(gap, made.gap))
            if gap <= TOLERANCE:
                made.ending = "converged"
            elif settles(step, made.rounds):
                made.ending = "settled"
        spent[step] = made.rounds
        return made

    return Search(attempt, limit, TOLERANCE), spent


def quadratic(condition):
    """The gradient method, with curvatures 1 and 1/κ. Its best step is 2 / (1 + 1/κ)."""
    return lambda step, k: min(max(abs(1 - step), abs(1 - step / condition)), 1.1) ** (2 * k)


@pytest.mark.parametrize("declared", [1e-7, 0.03, 1, 7e5])
@pytest.mark.parametrize("condition", [3, 200])
def test_it_comes_within_its_spacing_of_the_best_step(condition, declared):
    tuned = search(quadratic(condition))[0].around(declared)
    assert tuned.step == pytest.approx(2 / (1 + 1 / condition), rel=0.15)
    assert tuned.given_up_at is None
    assert tuned.runner_up is None or tuned.runner_up < tuned.step


def test_steps_that_have_lost_are_cut_off():
    tuning, spent = search(quadratic(200))
    best = tuning.around(1).step
    assert spent[2.37] < spent[best] / 2
    assert spent[0.1] == 25


@pytest.mark.parametrize(
    "gap_at", [quadratic(1e6), lambda step, k: 0.01 + quadratic(3)(step, k)], ids=["slow", "biased"]
)
def test_it_gives_up_long_before_the_limit(gap_at):
    tuning, spent = search(gap_at)
    assert tuning.around(1).given_up_at == max(spent.values()) < 300


def test_a_step_that_settles_at_once_does_not_win_for_that():
    def gap_at(step, k):
        return 0.01 + quadratic(30)(step, k)

    tuning, _ = search(gap_at, settles=lambda step, k: step < 0.4 or k == 60)
    assert 1.5 < tuning.around(1).step < 2
