"""Average rates and queues."""

import numpy as np
import pytest

from shadowprice.model.history import Memory, Queues
from shadowprice.model.utilities.family import Utilities

PLAIN = Utilities.of([1, 2, 3], [0.5, 1, 2])
STATE, RATE = np.array([1.0, 4.0, 2.0]), np.array([3.0, 0.5, 1.0])


def test_with_memory_a_slots_utility_is_that_of_the_next_average():
    memory, average = Memory([1, 1, 1], 0.2), 0.2 * RATE + 0.8 * STATE
    assert memory.after(STATE, RATE, 0) == pytest.approx(average)
    assert memory.utilities(PLAIN, STATE).value(RATE) == pytest.approx(PLAIN.value(average))


def test_a_queue_weights_the_utility_loses_what_is_served_and_gains_what_arrives():
    queues = Queues([0, 0, 5], seed=0)
    assert queues.utilities(PLAIN, STATE).value(RATE) == pytest.approx(STATE * PLAIN.value(RATE))
    after = np.mean([queues.after(STATE, RATE, slot) for slot in range(400)], axis=0)
    assert after == pytest.approx([0, 3.5, 6], rel=0.05)
