"""Rounding a relaxation's schedule."""

import numpy as np

from shadowprice.model.stdma.schedules import repaired


def test_whole_slots_are_rounded_up_and_those_that_nobody_needs_are_dropped():
    halves = {(0, 1): 0.5, (1, 2): 0.5, (0, 2): 0.5}
    assert repaired(halves, np.ones(3), True) == {(1, 2): 1, (0, 2): 1}


def test_missing_slots_go_to_a_set_that_has_the_link_and_serve_its_other_links_too():
    assert repaired({(0, 1): 1.0}, np.array([3, 2.5, 2]), False) == {(0, 1): 3, (2,): 2}
