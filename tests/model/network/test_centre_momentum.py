import numpy as np
import pytest

from shadowprice.model.network.centre_momentum import CentreMomentum


def velocities(distances):
    momentum = CentreMomentum.at_rest(1)
    return [(momentum := momentum.after(np.array([d]))).velocity.item() for d in distances]


def test_the_pace_grows_while_the_distance_keeps_its_sign_and_restarts_when_it_turns():
    assert velocities([1, 1, 1, -1]) == pytest.approx([0.04, 0.05, 0.06, -0.04])


@pytest.mark.parametrize(("shrink", "damping"), [(1, 4), (0.3, 1)])
def test_only_swings_that_do_not_die_away_are_damped(shrink, damping):
    swings = np.repeat((-shrink) ** np.arange(4), 10)
    assert velocities(swings)[30] == pytest.approx(0.04 * swings[30] / np.sqrt(damping))
