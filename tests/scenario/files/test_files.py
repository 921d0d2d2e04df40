"""Tables and matrices, as people save them."""

import gzip
import io
import itertools
import pickle
import random
import resource
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from shadowprice import api
from support.commands import slow
from support.saved_files import saved, workbook

NAMES, GAINS = ["Zoë", "van Dyck"], [1234.5, 0.125]
MATRIX = np.array([[1.5, 2.25, 3], [4, 5.5, 6.125]])


def read(content, name="data", **options):
    """The scenario whose gains come from this file."""
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return api.build("spectrum", users={"gain": {"file": name, **options}})


WRONG_TYPE = saved(savemat, {"h": MATRIX}).replace(b"h\0\0\0\x09\0", b"h\0\0\0\x09\x77")


def test_any_mix_of_habits_gives_the_clean_files_values():
    habits = itertools.product(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"],
        [",", ";", "\t", " ", "|"],
        ".,",
        ["\n", "\r\n", "\r"],
        ["", "Gain of each user", '{"gain": 1, "who": "x"}', "Gain", "sep"],
        [("who", "gain"), (" WHO ", "Gain  ")],
        [bytes, gzip.compress],
    )
    for habit in random.Random(0).sample(list(habits), 400):
        encoding, mark, decimal, end, title, header, pack = habit
        values = (
            [name, str(x).replace(".", decimal)] for name, x in zip(NAMES, GAINS, strict=True)
        )
        rows = [mark.join(f'"{c}"' if mark in c else c for c in row) for row in (header, *values)]
        lines = [f"sep={mark}" if title == "sep" else title, *rows[:2], "", rows[2], ""]
        Path("t.csv").write_bytes(pack(end.join(lines).encode(encoding)))
        columns = {"name": "who", "gain": "gain"}
        users = {key: {"file": "t.csv", "column": column} for key, column in columns.items()}
        problem = api.build("spectrum", users=users).problem
        assert (problem.names, problem.gain.ravel().tolist()) == (NAMES, GAINS), habit


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("gain\n1234,5\n0,125\n", {"column": "gain"}),
        ("gain\n1234,5\n0,125\n", {}),
        ("1234,5\n0,125\n", {"decimal": ","}),
        ('gain,n\n"1,234.5",1\n0.125,2,\n', {"column": "gain"}),
        ("n;gain\n1;1.234,5\n2;0,125\n;\n", {"column": "gain"}),
        ("n;gain\n1;1\u00a0234,5\n2;1,25E-01\n", {"column": "gain"}),
        ("# n gain\n1  1234.5 \n# a remark on it\n2 .125\n", {"column": "gain", "extra": "error"}),
        ("n,gain\n1,1234.5\nn,gain\n2,0.125\n", {"column": "gain"}),
        ("a,1234.5\nb,0.125\n", {"column": 2}),
        ("who,dB\na,1234.5\nb,0.125\n", {"column": 2}),
        ("1234.5,0.125\n", {"transpose": True}),
        ("n gain\n1 1234.5 9\n2 0.125 9\n", {"column": "gain", "extra": "ignore"}),
        ("n gain x\n1 1234.5 9\n7  9\n2 0.125 9\n", {"column": "gain", "missing": "skip"}),
        ("gain\n1234.5\n-\nNone\nNaN\nN/A\n0.125\n", {"column": "gain", "missing": "skip"}),
        ("n,gain\n5,1234.5\n4,3\n5.0,0.125\n", {"column": "gain", "where": {"n": 5}}),
        ("ж,n\n1234.5,1\n0.125,2\n".encode("cp1251"), {"column": "ж", "encoding": "cp1251"}),
        (workbook(["Gains"], [], ["n", "Gain"], [1, 1234.5], [2, 0.125]), {"column": "gain"}),
        (saved(np.save, np.array(GAINS)), {}),
        (saved(savemat, {"gain": GAINS}), {}),
    ],
    ids=itertools.count(),
)
def test_a_column_is_read(content, options):
    assert read(content, **options).problem.gain.tolist() == [[gain] for gain in GAINS]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1.5,2.25,3\n4,5.5,6.125\n", {}),
        ("1.5,2.25,3,\n4,5.5,6.125,\n", {}),
        ("UE,a,b,c\n101,1.5,2.25,3\n102,4,5.5,6.125\n", {}),
        ("seat,a,b,c\n1,1.5,2.25,3\n2,4,5.5,6.125\n", {"labels": True}),
        ("n,a,b,c\nx,1.5,2.25,3\ny,4,5.5,6.125\nGrand Total,1,1,1\nAverage,1,1,1\n", {}),
        ("1,5 2,25 3\n4 5,5 6,125\n", {}),
        ("Measured in 2024\n\na;b;c\n1,5;2,25;3\n4;5,5;6,125\n", {}),
        (",0,1,2\n0,1.5,2.25,3\n1,4,5.5,6.125\n", {}),
        ("0,1,2\n1.5,2.25,3\n4,5.5,6.125\n", {"header": True}),
        ("user\ta\tb\tc\nann\t1.5\t2.25\t3\nbob\t4\t5.5\t6.125\n", {}),
        (workbook(*MATRIX.tolist(), other_sheets=["notes"]), {}),
        (saved(np.save, MATRIX.astype(">f4")), {}),
        (gzip.compress(saved(np.save, MATRIX.T)), {"transpose": True}),
        (saved(np.savez_compressed, other=[1], gain=MATRIX), {"variable": "gain"}),
        (saved(savemat, {"h": 1j * np.sqrt(MATRIX), "by": "me"}, do_compression=True), {}),
    ],
    ids=itertools.count(),
)
def test_a_matrix_is_read(content, options):
    assert read(content, **options).problem.gain == pytest.approx(MATRIX)


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        ("Title\ngain\n1\n\n\n2\n", {"column": "gain"}, "line above the table (1), empty row (2)"),
        ("n gain\n1 2 3\n", {"column": "gain", "extra": "ignore"}, "end past field 2 (1)"),
        ("gain n\n1 2\n3\n", {"column": "gain", "missing": "skip"}, "skipped 1 of 2 rows"),
        ("n,gain\na,2\nTotal,2\n", {"column": "gain"}, "row of totals (1)"),
        (workbook([1], other_sheets=["more"]), {}, "read 'Sheet' of 2 sheets"),
    ],
    ids=itertools.count(),
)
def test_what_is_left_out_is_counted_aloud(content, options, note):
    assert note in "".join(read(content, **options).notes)


@pytest.mark.parametrize(
    ("content", "column", "complaint"),
    [
        ("id,snt\n1,2\n", "snr", "unknown column 'snr'; did you mean 'snt'"),
        ("1.5,2\n3,4\n", "snr", "it has no header"),
        ("id,snr\n1,2\n2,-\n", "snr", "line 3: column 'snr' lacks a value"),
        ("id,snr\n1,-\n", "snr", "has no values"),
        ("id,snr\n1,2\n2,high\n", "snr", "line 3: expected a number, not 'high'"),
        ("id,snr\n1,2\n2,-4\n", "snr", "line 3: expected a finite, positive number"),
        ("id snr x\n1 2 3\n 4 5\n", "snr", "line 3: 2 fields where the table has 3"),
        ("id,snr\n1,2,5\n", "snr", "line 2: 3 fields, but the table has 2"),
        ("id;snr\n1;1,234\n", "snr", "line 2: '1,234' is ambiguous"),
        ("id;snr\n1;1,5\n2;2.5\n", "snr", "line 3: '2.5' is no number if the decimal mark is ','"),
        ('id,snr\n"a,1\nb,2\n', "snr", "line 2: unexpected end of data"),
        ("snr,snr\n1,2\n", "snr", "2 columns are called"),
        ("1,5\n2,5\n", None, "1,5 could be one number or two"),
        ("0,1,2\n3,4,5\n", None, "add header = true or header = false"),
        ("name,2412,2437\na,2.5,3.5\n", None, "add header = true"),
        ("2412,2437,2462\n0.1,0.2,0.3\n", None, "add header = true"),
        ("seat,a,b\n1,1.5,2.5\n2,4.5,5.5\n", None, "add labels = true"),
        ("1.5x\n2\n3\n", None, "line 1: expected a number, not '1.5x'"),
        (b"\x1f\x8b\x08", None, "damaged gzip"),
        (b"\xd0\xcf\x11\xe0", None, "old or locked Excel"),
        (WRONG_TYPE, None, "'h' is damaged"),
        (b"MATLAB 7.3 MAT-file", None, "'-v7'"),
        (saved(np.savez, a=[1], b=[2]), None, "it has 'a', 'b'; say which"),
        (saved(np.save, np.ones((2, 2, 2))), None, "not 2 by 2 by 2"),
        (saved(np.save, np.array([1, np.nan])), None, "row 2: the file lacks a value"),
        (b"", None, "empty"),
    ],
    ids=itertools.count(),
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(content, column, complaint):
    Path("data").write_bytes(content.encode() if isinstance(content, str) else content)
    users = {"gain": {"file": "data", "column": column}}
    with pytest.raises(api.InputError, match=r"users\.gain.*data") as refusal:
        api.build("bidding", cell={"power": 9}, users=users)
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    "content",
    [b"n;gain\n1;2,5\n", workbook([1.5]), saved(np.savez, MATRIX), saved(np.save, MATRIX)],
    ids=["csv", "xlsx", "npz", "npy"],
)
def test_a_damaged_file_is_read_or_refused_cleanly(content):
    chance, refused = random.Random(0), 0
    for _ in range(150):
        at = chance.randrange(len(content))
        try:
            read(content[:at] + chance.randbytes(1) + content[at + chance.randrange(3) :])
        except api.InputError:
            refused += 1
    assert refused > 10


LONG = "src,dst,channel,rssi\nn2,n10,1,-10\nn2,n10,2,-20\nn3,n10,1,-30\nn3,n4,1,0\n"
PAIRS = {"file": "long", "sender": "src", "receiver": "dst", "column": "rssi", "unit": "dB"}


def test_a_long_table_gives_the_gains_between_links():
    Path("long").write_text(LONG)

    def gain(**options):
        users = {"tx": ["n2", "n3"], "rx": ["n10", "n4"], "noise": 1, "max_power": 1}
        scenario = api.build("interference", users={"gain": PAIRS | options, **users})
        assert "1 of 4 pairs have no row" in scenario.notes[-1]
        return scenario.problem.gain

    assert gain(where={"channel": 1}) == pytest.approx(np.array([[0.1, 0.001], [0, 1]]))
    assert gain(repeats="mean")[0, 0] == pytest.approx(0.055)
    with pytest.raises(api.InputError, match="line 3: 'n2' to 'n10' comes again"):
        gain()


def test_a_long_tables_rows_follow_the_names_or_else_their_natural_order():
    Path("long").write_text(LONG)
    users = {"gain": PAIRS | {"where": {"channel": 1}}}
    by_order = api.build("spectrum", users=users).problem.gain
    by_name = api.build("spectrum", users=users | {"name": ["n10", "n4"]}).problem.gain
    assert by_order.tolist() == by_name[::-1].tolist() == [[0, 1], [0.1, 0.001]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_opens_in_any_encoding(encoding):
    text = 'protocol = "spectrum"\r\nusers = { gain = [1], name = ["Zoë"] }\r\n'
    Path("mine.toml").write_bytes(text.encode(encoding))
    scenario = api.load("mine.toml")
    assert (scenario.problem.names, bool(scenario.notes)) == (["Zoë"], encoding == "cp1252")


def test_names_in_another_code_page_are_not_guessed():
    Path("names").write_bytes("Маша\nПетя\n".encode("cp1251"))
    with pytest.raises(api.InputError, match="name its code page"):
        api.build("spectrum", users={"gain": 1, "name": {"file": "names"}})
    users = {"gain": 1, "name": {"file": "names", "encoding": "cp1251"}}
    assert api.build("spectrum", users=users).problem.names == ["Маша", "Петя"]


def zeros(packer):
    """300 MB of them, packed."""
    return b"".join([*(packer.compress(bytes(10**7)) for _ in range(30)), packer.flush()])


def archive(name, content, size=None):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr("[Content_Types].xml", "")
        zipped.writestr(name, content)
        zipped.infolist()[-1].file_size = size or len(content)
    return file.getvalue()


def matlab_bomb():
    packed = zeros(zlib.compressobj(1))
    return saved(savemat, {"h": 1}) + struct.pack("<II", 15, len(packed)) + packed


class Trap:
    def __reduce__(self):
        return open, ("sprung", "w")


LAUGHS = '<!DOCTYPE a [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;">]><graphml>&b;</graphml>'
HUGE_SHAPE = saved(np.save, np.ones(10**4, "b")).replace(b"(10000,), }      ", b"(10000000000,), }")
HOSTILE = {
    "gzip bomb": (lambda: zeros(zlib.compressobj(1, wbits=31)), "256 MB when unpacked"),
    "empty lines": (lambda: gzip.compress(b"\n" * 10**8, 1), "4,100,000 lines"),
    "one line": (lambda: gzip.compress(b"," * 10**8, 1), "4,000,000 characters"),
    "npz bomb": (lambda: archive("a.npy", b"", 10**9), "when unpacked"),
    "xlsx bomb": (lambda: archive("xl/workbook.xml", b"", 10**8), "when unpacked"),
    "xlsx entities": (lambda: archive("xl/workbook.xml", LAUGHS), "entity declarations"),
    "mat bomb": (matlab_bomb, "when unpacked"),
    "false shape": (lambda: HUGE_SHAPE, "the limit is 10,000,000"),
    "pickled array": (lambda: saved(np.save, np.array([Trap()])), "pickled"),
    "pickled npz": (lambda: saved(np.savez, np.array([Trap()])), "pickled"),
    "pickle": (lambda: pickle.dumps(Trap()), "pickled"),
    "entities": (LAUGHS.encode, "entity declarations"),
    "dotted key": (lambda: b"a" + b".a" * 10**6 + b"=1", "nested too deeply"),
    "deep list": (lambda: b"a=" + b"[" * 10**6, "nested too deeply"),
}


QUICK = ("gzip bomb", "entities", "pickled array", "dotted key")


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind if kind in QUICK else slow(kind) for kind in HOSTILE])
def test_a_hostile_file_is_refused_under_a_cap_on_memory(shadowprice, kind, monkeypatch):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (700 << 20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    make, cause = HOSTILE[kind]
    (path := Path("file").resolve()).write_bytes(make())
    arguments = ["spectrum", "--set", f"users={{gain.file='{path}'}}"]
    if kind == "entities":
        arguments = ["backbone", "--set", f"links={{file='{path}'}}"]
    done = shadowprice("solve", *(["file"] if "nested" in cause else arguments), preexec_fn=cap)
    assert (done.returncode, cause in done.err) == (2, True), done.err
    assert not Path("sprung").exists()
