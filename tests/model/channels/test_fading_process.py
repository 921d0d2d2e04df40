"""How gains move from slot to slot."""

import numpy as np
import pytest
from scipy.special import j0

from shadowprice.model.channels.fading_process import FadingProcess


def test_doppler_fading_is_rayleigh_with_clarkes_correlation():
    fading = FadingProcess(list(range(4000)), 1, seed=0, doppler=0.01)
    first = fading.factor(0).ravel()
    assert first.mean() == pytest.approx(1, abs=0.05)
    assert np.mean(first < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.015)
    for slot in (10, 38, 61):
        correlation = np.corrcoef(first, fading.factor(slot).ravel())[0, 1]
        assert correlation == pytest.approx(j0(2 * np.pi * 0.01 * slot) ** 2, abs=0.07)


def test_a_row_fades_alike_whichever_agent_holds_it():
    fading = FadingProcess(list(range(9)), 3, seed=4, doppler=0.1)
    assert fading.of([2, 5, 6]).factor(7) == pytest.approx(fading.factor(7)[[2, 5, 6]])
