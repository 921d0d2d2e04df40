import math

import numpy as np
import pytest

from shadowprice.agents.backbone.traffic import Traffic
from shadowprice.agents.backbone.transfer import Transfer, relative_error, relative_excess
from shadowprice.agents.core.totals import BestResponse, Totals
from shadowprice.model.routes import Routes
from shadowprice.protocol.pricing import Load


def reply(slope=1, **fields):
    return Load(rate=slope / 2, bid=0, slope=slope, path_price=1, **fields)


def traffic(*replies, reported=0, step=0):
    totals = Totals.of(BestResponse(y.rate, 1, y.slope, 0) for y in replies)
    return Traffic(1, 1, totals, 1, replies, reported, step)


def transfers(errors):
    transfer = Transfer()
    return [transfer(e, traffic(reported=round)) - 1 for round, e in enumerate(errors, 1)]


def test_steps_by_the_relative_excess_leave_a_paths_price_alone():
    price, fullness = np.array([1.0, 3, 9]), np.exp([0.2, -0.2, 5])
    relative = relative_excess(Routes([[0, 1]], 3), price, fullness, np.ones(1))
    assert relative == pytest.approx([0.3, -0.1, 0])


def test_a_buyer_that_states_no_relative_excess_counts_as_zero():
    assert relative_error(traffic(reply(1, relative_excess=0.8), reply(3))) == pytest.approx(0.1)
    assert relative_error(traffic(reply())) is None


def test_the_gain_doubles_only_while_the_error_is_steady():
    assert transfers([0.01] * 4 + [0.005] * 2) == pytest.approx([0, 0.01, 0.03, 0.07, 0, 0.005])


def test_the_limit_halves_when_the_transfer_reverses():
    assert transfers([2, 2, -2, -2, 2, 2, 2]) == pytest.approx([0, 1, 0, -0.5, 0, 0.25, 0.3])


def test_a_transfer_is_made_once_and_old_replies_do_not_undo_it():
    transfer = Transfer()
    transfer(0.44, traffic(reported=1, step=6))
    assert transfer(0.44, traffic(reported=2, step=7)) == pytest.approx(1.44)
    half_old = traffic(reply(step=7), reply(step=8), reported=2, step=8)
    assert transfer(0.44, half_old) == pytest.approx(math.sqrt(1.44))
    assert transfer(0.44, traffic(reply(step=9), reported=2, step=9)) == 1
