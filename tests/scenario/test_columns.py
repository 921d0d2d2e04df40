from pathlib import Path

import numpy as np
import pytest

from shadowprice import api


def bidding(users):
    return f'protocol = "bidding"\n[cell]\npower = 9\n[users]\n{users}\n'


def test_one_value_serves_all_rows(load):
    users = load(bidding("gain = [2, 3, 4]\nweight = 5")).problem.users
    assert users.gain.tolist() == [2, 3, 4]
    assert users.utilities.weight.tolist() == [5, 5, 5]


def test_a_draw_depends_on_the_seed_and_on_no_other_column(write):
    plain = write(bidding("count = 50\ngain = { uniform = [5, 100] }"))
    weighted = write(
        bidding("count = 50\nweight = { rayleigh = 1 }\ngain = { uniform = [5, 100] }")
    )
    gain = api.load(plain).problem.users.gain
    assert 5 <= gain.min() < gain.max() <= 100
    assert np.array_equal(gain, api.load(weighted).problem.users.gain)
    assert not np.array_equal(gain, api.load(plain, {"seed": 1}).problem.users.gain)


@pytest.mark.parametrize(
    ("draw", "median"),
    [
        ("uniform = [2, 4]", 3),
        ("log_uniform = [1, 100]", 10),
        ("rayleigh = 2", 2 * np.log(2)),
        ('normal = [20, 3], unit = "dB"', 100),
        ("choice = [1, 7, 9]", 7),
    ],
)
def test_draws_follow_their_distributions(load, draw, median):
    gain = load(bidding(f"count = 20000\ngain = {{ {draw} }}")).problem.users.gain
    assert np.median(gain) == pytest.approx(median, rel=0.06)


@pytest.mark.parametrize(("unit", "gain"), [("dB", [1000, 10_000]), ("dBm", [1, 10])])
def test_listed_values_may_have_a_unit(load, unit, gain):
    scenario = load(bidding(f'gain = {{ value = [30, 40], unit = "{unit}" }}'))
    assert scenario.problem.users.gain.tolist() == pytest.approx(gain)


def test_a_skipped_row_leaves_every_column_and_is_counted(load):
    Path("t.csv").write_text("who,snr,pay\nann,2,1\nbob,-,2\ncid,4,None\ndee,5,4\n")
    scenario = load(
        bidding(
            'name = { file = "t.csv", column = "who" }\n'
            'gain = { file = "t.csv", column = "snr", missing = "skip" }\n'
            'weight = { file = "t.csv", column = "pay", missing = "skip" }'
        )
    )
    assert scenario.problem.names == ["ann", "dee"]
    assert scenario.problem.users.gain.tolist() == [2, 5]
    assert scenario.problem.users.utilities.weight.tolist() == [1, 4]
    assert "skipped 2 of 4 rows" in scenario.notes[0]
