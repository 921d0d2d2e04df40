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


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("id,snr\n1,10\n2,20\n", "utf-8"),
        ("snr,id\r\n10,1\r\n20,2\r\n", "utf-8-sig"),
        ("id\tsnr\n1\t10\n\n2\t20", "utf-16"),
        ("id; SNR \r1;10\r2;20\r;\r", "utf-8"),
        ("id snr\n1  10 \n2 20\n", "utf-8"),
        ('"id","snr"\n"a,b","10"\n"c",2e1,\n', "utf-8"),
    ],
)
def test_a_file_column_is_read_as_it_was_saved(load, text, encoding):
    Path("trace.csv").write_bytes(text.encode(encoding))
    scenario = load(bidding('gain = { file = "trace.csv", column = "snr", unit = "dB" }'))
    assert scenario.problem.users.gain.tolist() == pytest.approx([10, 100])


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


def test_a_row_of_totals_is_pointed_out(load):
    Path("t.csv").write_text("who,snr\nann,2\nbob,3\nTotal,5\n")
    (note,) = load(bidding('gain = { file = "t.csv", column = "snr" }')).notes
    assert "looks like a total" in note


def test_a_headless_file_is_a_matrix(load):
    Path("gains.csv").write_text("1,2,3\n4,5,6\n")
    cell = "cell = { power = 1, subcarrier_bandwidth = 1, sharing = true }"
    scenario = load(f'protocol = "ofdm"\n{cell}\nusers.gain.file = "gains.csv"')
    assert scenario.problem.wireless.cells[0].radio.snr.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"id,snt\n1,2\n", "unknown column 'snr'; did you mean 'snt'"),
        (b"id,snr\n1,2\n2,-\n", "line 3: column 'snr' lacks a value"),
        (b"id,snr\n1,-\n", "has no values"),
        (b"id,snr\n1,2\n2,high\n", "line 3: expected a number, not 'high'"),
        (b"id,snr\n1,2\n2,-4\n", "line 3: expected a finite, positive number"),
        (b"id,snr,x\n1,2,3\n2,4\n", "line 3: 2 fields, but the first row has 3"),
        (b"snr\n1,5\n2,5\n", "line 2"),
        (b"snr,snr\n1,2\n", "2 columns are called"),
        (b"id,snr\n\xe9,2\n", "line 2 is not UTF-8"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"", "empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(load, content, complaint):
    Path("trace.csv").write_bytes(content)
    with pytest.raises(api.InputError, match=r"users\.gain.*trace\.csv") as refusal:
        load(bidding('gain = { file = "trace.csv", column = "snr" }'))
    assert complaint in str(refusal.value)
