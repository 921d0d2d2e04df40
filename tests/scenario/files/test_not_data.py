"""What stands in a file among its values, and is none of them."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from shadowprice import api
from support.saved_files import saved, workbook

GAINS = np.array([[1.0, 2, 3], [6, 5, 4]])


def ofdm(content, users=(), **options):
    Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
    users = {"gain": {"file": "data", **options}, **dict(users)}
    return api.build("ofdm", cell={"power": 1, "subcarrier_bandwidth": 1}, users=users)


def gains(content, **options):
    return ofdm(content, **options).resolved["users"]["gain"]


OCTAVE = "# Created by Octave\n# name: fc\n# type: scalar\n3.5e9\n\n\n# name: {}\n"
ROWS = "H\n# type: matrix\n# rows: 2\n# columns: 3\n 1 2 3\n 6 5 4\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1.0,2.0,3.0\n6.0,5.0,4.0\n", {}),
        ("ueID,a,b,c\n701,1,2,3\n305,6,5,4\n", {}),
        ("Unnamed: 0,imsi,Time (s),a,b,c\n0,9,1,1,2,3\n1,8,1,6,5,4\n", {}),
        ("a,b,c,Total,user_id\n1,2,3,6,7\n6,5,4,15,3\n", {}),
        ("who,a,b,c,All\nx,1,2,3,6\ny,6,5,4,15\nAll,7,7,7,21\n", {}),
        (",Unnamed: 0,0,1,2\n0,0,1,2,3\n1,1,6,5,4\n", {}),
        (",gain,gain,gain\n,1,2,3\n0,1,2,3\n1,6,5,4\n", {}),
        ("freq_a,freq_b,freq_c,remark\n1,2,3,good\n6,5,4,poor\n", {}),
        ("ue,a,b,c,remark\n701,1,2,3,\n305,6,5,4,\n", {}),
        ("2412Hz,2413Hz,2414Hz\n1,2,3\n6,5,4\n", {}),
        ("% two users\n1 2 3\n6 5 4\n", {}),
        ("# id sc0 sc1 sc2\n7 1 2 3 # near\n3 6 5 4\n", {}),
        ("ue,km,sc0,sc1,sc2,weight\n1,9,1,2,3,1\n2,8,6,5,4,1\n", {"labels": ["km", "weight"]}),
        ("centre,sc1,sc2\n1,2,3\n6,5,4\n", {"labels": []}),
        ("Gains\n15,30,45\n1,2,3\n6,5,4\n", {"header": True}),
        (workbook([], [None, 1, 2, 3], [None, 6, 5, 4]), {}),
        (workbook([None, None, "a", "b", "c"], [None, 0, 1, 2, 3], [None, 1, 6, 5, 4]), {}),
        ("user 1,user 2\n1,6\n2,5\n3,4\n", {"transpose": True}),
        ("Frequency (GHz),a,b\n2.41,1,6\n2.42,2,5\n2.45,3,4\n", {"transpose": True}),
        (",2412.5,2413.0,2413.5\na,1,2,3\nb,6,5,4\n", {}),
        ("2412.5,2413.0,2413.5\n1,2,3\n6,5,4\n", {"header": True}),
        ("701,1.0,2.0,3.0\n305,6.0,5.0,4.0\n", {"labels": True}),
        (saved(np.save, np.stack([GAINS / 4, 3 * GAINS / 4], 1)), {"antennas": 2}),
        (saved(np.save, GAINS[None]), {"antennas": 1}),
        (saved(np.save, 10 * np.log10(np.stack([GAINS / 2] * 2))), {"antennas": 1, "unit": "dB"}),
        (saved(np.save, GAINS[:, None]), {}),
        (saved(np.savez, H=GAINS, fc=3.5e9), {}),
        (saved(savemat, {"fc": 3.5e9, "H": GAINS}, format="4"), {}),
        (saved(savemat, {"fc": 3.5e9, "ch": {"n": 2, "by": "me", "in": {"H": GAINS}}}), {}),
        (saved(savemat, {"ch": {"H": GAINS, "f": [1, 2, 3]}}), {"variable": "ch.H"}),
        (OCTAVE.format(ROWS), {}),
        (OCTAVE.format(ROWS).replace("\n", "\r\n").encode("utf-16"), {}),
        (
            OCTAVE.format(
                f"s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: {ROWS}"
            ),
            {"variable": "s.H"},
        ),
        (OCTAVE.format("H\n# type: int32 matrix\n# ndims: 2\n 2 3\n1\n6\n2\n5\n3\n4\n"), {}),
        (
            OCTAVE.format(
                "H\n# type: complex matrix\n# rows: 2\n# columns: 3\n"
                + " ".join(f"(0,{x**0.5})" for x in GAINS.flat)
            ),
            {},
        ),
    ],
    ids=itertools.count(),
)
def test_a_matrix_is_its_gains_alone(content, options):
    assert gains(content, **options) == pytest.approx(GAINS)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("2412.5,2413.0,2413.5\n1,2,3\n6,5,4\n", "header"),
        ("2.412,2.417,2.422\n1,2,3\n6,5,4\n", "header"),
        ("700,1800,3500\n1,2,3\n6,5,4\n", "header"),
        ("2.4e9,5e9\n1,2\n6,5\n", "header"),
        ("2414,2413,2412\n1,2,3\n6,5,4\n", "header"),
        ("0.0,15.0,30.0\n1,2,3\n6,5,4\n", "header"),
        ("15,30,45,60\n1,2,3,4\n4,3,2,1\n", "header"),
        ("15,30,45,60\n20,35,50,12\n41,3,72,9\n", "header"),
        ("24,28,39,60\n1,2,3,4\n4,3,2,1\n", "header"),
        ("5.18,5.2,5.22,5.26\n1,2,3,9\n4,3,2,1\n", "header"),
        ("user\\freq,2,5\na,1,2\nb,6,5\n", "header"),
        ("a,b,c,d\n2412,2417,2422,2427\n1,2,3,4\n", "header"),
        ("0\n20.5\n35.0\n50.0\n", "header"),
        ("0,1.5,2\n1,6,5.5\n", "labels"),
        ("1e0,1.375,2e0\n2e0,6e0,5e0\n3e0,1e0,4e0\n", "labels"),
        ("ue,sc0,sc1,weight\n1,1,2,1\n2,6,5,3\n", "labels"),
        (saved(savemat, {"ue": np.array([(2.0,), (3.0,)], [("g", "O")]), "x": [1, 2]}), "variable"),
        ("handset,a,b\n701,1,2\n305,6,5\n", "labels"),
        ('"V1" "V2"\n"1" 1.5 2\n"2" 6 5\n', "labels"),
        ("-15,0,15\n1,2,3\n6,5,4\n", "header"),
        ("MHz,2412.5,2417.5\na,1,2\nb,6,5\n", "header"),
        ("701,1.0,2.0,3.0\n305,6.0,5.0,4.0\n", "labels"),
        ("metres,sc0,sc1\n70.5,1,2\n30.5,6,5\n", "labels"),
        ("2412.5,1,6\n2413.0,2,5\n2413.5,3,4\n", "labels"),
        (saved(np.save, np.ones((2, 4, 3))), "antennas"),
        (saved(np.save, np.ones((1, 4, 3))), "antennas"),
        (saved(savemat, {"H": GAINS, "G": GAINS, "fc": 1}), "variable"),
        (saved(savemat, {"a": 1, "b": 2}), "variable"),
    ],
    ids=itertools.count(),
)
def test_a_doubt_is_refused_with_the_option_that_settles_it(content, option):
    with pytest.raises(api.InputError, match=f"{option} = "):
        ofdm(content)


@pytest.mark.parametrize(
    "rows",
    [
        [[1, 2, 3, 4], [4, 3, 2, 1]],
        [[10, 20, 30], [1, 2, 3]],
        [[30, 31, 32], [28, 35, 31]],
        [[8, 6, 4, 2], [1, 2, 3, 4], [1, 1, 2, 1]],
    ],
)
def test_a_small_example_is_not_doubted(rows):
    assert gains(saved(np.savetxt, rows, fmt="%d")).tolist() == rows


@pytest.mark.parametrize("content", [",2,3\n6.5,5,4\n", "a,b,c\n,2,3\n6,5,4\n"])
def test_a_missing_first_gain_is_no_empty_corner(content):
    with pytest.raises(api.InputError, match="lacks a value"):
        ofdm(content)


def test_a_typed_list_may_begin_with_0():
    assert len(gains("0\n2.5\n7.5\n12.5\n", unit="dB")) == 4


def test_a_last_row_that_is_not_alone_without_a_name_is_no_total():
    assert len(gains("note,gain\nx,20\n,35\n,55\n", column="gain")) == 3


def test_complex_numbers_in_text_are_no_labels():
    with pytest.raises(api.InputError, match=r"line 1: '1\+1i' is complex"):
        ofdm("1+1i,2\n0-1e-3i,3\n")


def test_a_point_that_may_group_digits_gets_a_note():
    assert 'add decimal = ","' in ofdm("10.000\n7.000\n").notes[0]
    assert not ofdm("10.000\n0.700\n").notes


def test_a_group_that_lost_its_merged_cell_is_refused():
    content, options = "cell,gain\nA,20\n,35\nB,3\n", {"column": "gain", "where": {"cell": "A"}}
    with pytest.raises(api.InputError, match=r"line 3: .* add fill_down = true or"):
        ofdm(content, **options)
    assert gains(content, fill_down=False, **options).tolist() == [[20]]


def test_no_drawn_matrix_is_doubted():
    random = np.random.default_rng(0)
    for _ in range(200):
        users, subcarriers = random.integers(2, 6, 2)
        drawn = random.exponential(size=(users, subcarriers)) * 10 ** random.uniform(
            -3, 3, (users, 1)
        )
        content = saved(np.savetxt, drawn, fmt="%.9g", delimiter="\t")
        assert gains(content) == pytest.approx(drawn)


def test_a_row_of_matlabs_is_one_user_unless_the_table_has_more():
    row = saved(savemat, {"H": GAINS[:1]})
    assert gains(row).tolist() == [[1, 2, 3]]
    assert gains(row, users={"weight": [1, 1, 1]}).tolist() == [[1], [2], [3]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (
            workbook(
                [], [None, "who", "gain"], [None, "a", 20], [None, "b", 35], [None, "Total", 55]
            ),
            {},
        ),
        ("gain,who\n20,a\n35,b\n27.5,Average\n", {}),
        ("who,gain\nTotal,55\na,20\nb,35\n", {}),
        ("site,gain\nA,20\nA Total,20\nB,35\nB Total,35\nGrand Total,55\n", {}),
        ("who,gain\na,20\nb,35\n,55\n", {}),
        ("who,gain\na,20\nb,35\nTOTAL users,55\n", {}),
        ("who,gain\na,20\nb,35\nSum of gains,55\n", {}),
        ("who,gain\na,20\nb,35\nAll,27.5\n", {}),
        ("id,gain\n1,20\n2,35\n,55\n", {}),
        ("who,gain\na,20\nb,35\nCount,2\nSum,55\nMean,27.5\nMax,35\nStd dev,10.6\n", {}),
        ("who,gain\na,20\nb,35\nAverage,27.5\nFrom a survey,\n", {"missing": "skip"}),
        ("site,who,gain\nA,a,20\nA,Average,20\nB,b,35\nB,Average,35\n", {}),
        ("who,gain\na,20\nMax,35\nTotal,55\n", {}),
        ("who,gain\na,20\nMax,35\n", {}),
        ("who,gain,quality\na,20,Good\nb,35,Average\n", {}),
        (
            workbook(["a", "b", "gain"], ["A", None, 20], ["x", "A", 35], merged=["A2:B2"]),
            {"where": {"b": "A"}},
        ),
        ("who,gain\na,20\nAll,35\n", {}),
        ("who,gain\nTotal,20\nb,35\n", {}),
        ("gain,statistic\n20,mean\n35,mean\n", {}),
        ("gain,statistic\n20,mean\n9,max\n35,mean\n", {"where": {"statistic": "mean"}}),
        (
            workbook(["cell", "gain"], ["A", 20], [None, 35], ["B", 3], merged=["A2:A3"]),
            {"where": {"cell": "A"}},
        ),
        (
            workbook(
                ["Gain"],
                ["who", "gain"],
                ["a", 20],
                [],
                ["b", 35],
                merged=["A1:B1", "A3:A4", "B3:B4"],
            ),
            {},
        ),
        ("cell,gain\nA,20\n,35\nB,3\n", {"where": {"cell": "A"}, "fill_down": True}),
        ("gain\n20\n2147483647\nunavailable\n#DIV/0!\n35\n", {"missing": "skip"}),
    ],
    ids=itertools.count(),
)
def test_a_column_is_its_values_alone(content, options):
    assert gains(content, column="gain", **options).tolist() == [[20], [35]]


@pytest.mark.parametrize(
    "word", ["2147483647", "2.147483647E9", "2 147 483 647", "214748364.7", "255", "-999", "--"]
)
def test_no_reading_is_a_missing_value(word):
    content, options = f"t,level\n1,10\n2,{word}\n3,-10\n", {"column": "level", "unit": "dB"}
    with pytest.raises(api.InputError, match="line 3: column 'level' lacks a value"):
        ofdm(content, **options)
    scenario = ofdm(content, missing="skip", **options)
    assert scenario.resolved["users"]["gain"].ravel() == pytest.approx([10, 0.1])
    assert scenario.files == (
        f"data: 3 rows; column 'level' in dB; took '{word}' for no reading; "
        "no value in column 'level' in 1 row",
    )


def test_a_modems_code_is_no_reading_unless_other_levels_are_as_high():
    options = {"column": "SNR", "unit": "dB", "missing": "skip"}
    assert gains("SNR\n10\n99\n127\n", **options).tolist() == [[10]]
    assert len(gains("SNR\n80\n99\n", **options)) == 2


def test_an_array_has_no_readings_too():
    levels = saved(np.save, [10, 2**31 - 1])
    assert gains(levels, unit="dB", missing="skip").tolist() == [[10]]


@pytest.mark.parametrize(("missing", "blank"), [("error", ",,"), ("skip", ",,"), ("error", "")])
def test_a_row_needs_only_the_parameters_of_its_utility(missing, blank):
    content = f"gain,utility,alpha,inflection\n1,log{blank}\n2,alpha-fair,3,\n3,sigmoid,-,7\n"
    columns = ("utility", "alpha", "inflection")
    users = {key: {"file": "data", "column": key, "missing": missing} for key in columns}
    utilities = ofdm(content, users, column="gain").problem.utilities
    assert utilities.alpha == pytest.approx([1, 3, 2 / 3])
    lacking = content.replace("fair,3", "fair,")
    with pytest.raises(api.InputError, match="line 3: column 'alpha' lacks a value"):
        ofdm(lacking, users | {"alpha": {"file": "data", "column": "alpha"}}, column="gain")


def test_a_column_may_be_empty_where_no_row_needs_it():
    users = {key: {"file": "data", "column": key} for key in ("alpha", "weight")}
    content = "who,gain,alpha,weight\na,1,,2\nb,,,\nc,3,,4\n"
    scenario = ofdm(content, users, column="gain", missing="skip")
    assert scenario.problem.utilities.weight.tolist() == [2, 4]
    with pytest.raises(api.InputError, match="line 4: column 'weight' lacks a value"):
        ofdm(content.replace("4", ""), users, column="gain", missing="skip")


def test_an_empty_bound_is_none():
    Path("data").write_text("least,most\n1,\n,5\n")
    bounds = {"min_rate": {"file": "data", "column": "least"}}
    bounds |= {"max_rate": {"file": "data", "column": "most"}, "route": ["link-0"]}
    sources = api.build("backbone", links={"capacity": 9}, sources=bounds).problem.sources
    assert (sources.min_rate.tolist(), sources.max_rate.tolist()) == ([1, 0], [np.inf, 5])


def test_the_summary_has_a_line_for_each_file(here, write):
    Path("users.csv").write_text("who,snr\na,10\nb,20\nTotal,30\n")
    gain = {"file": "users.csv", "column": "snr", "unit": "dB"}
    scenario = write({"protocol": "spectrum", "users": {"gain": gain}})
    line = "read      users.csv: 2 rows; column 'snr' in dB; skipped: row of totals (1)\n"
    assert line in here("solve", scenario).out
    assert line in here("run", scenario, "--broker", "sim").out


def test_a_name_matches_however_its_accents_are_stored(write):
    Path("users.csv").write_text("name,city,gain\nZoe\u0308,Nai\u0308ve,9\nAl,Oslo,5\n", "utf-8")
    source = {"file": "users.csv", "where": {"city": "Na\u00efve"}}
    users = {key: source | {"column": key} for key in ("name", "gain")}
    events = [{"round": 1, "leave": "Zo\u00eb"}]
    content = {"protocol": "bidding", "cell": {"power": 1}, "users": users, "events": events}
    scenario = api.load(write(content))
    assert scenario.problem.users.gain.tolist() == [9]
    assert scenario.events[0].members == {("user", 0)}
