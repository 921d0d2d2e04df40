"""What is particular to a protocol stands in its view."""

import re

import pytest

from shadowprice.emulator.loading import load
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.protocol import codec
from shadowprice.report.log.diagnosis import history_of
from shadowprice.report.log.recording import Recording
from support.commands import ROOT

MODULES = {name.replace("-", "_") for name in PROTOCOLS} | {"network"}


def test_the_shared_files_know_no_protocol():
    pattern = r'kind: Literal\["([a-z-]+)"\]'
    files = (file for file in (ROOT / "protocol").glob("*.py") if file.stem in MODULES)
    kinds = {kind for file in files for kind in re.findall(pattern, file.read_text("utf-8"))}
    assert {"bid", "slot-prices"} < kinds <= set(codec.kinds())
    for file in (ROOT / "report").rglob("*.py"):
        if file.parent.name != "views":
            source = file.read_text("utf-8")
            assert not MODULES & {*re.findall(r"from \.+(?:model|protocol)\.(\w+)", source)}, file
            assert not kinds & {*re.findall(r'(?:kind [=!]= |\.all\(|\.one\()"(.+?)"', source)}, (
                file
            )


@pytest.mark.parametrize(
    ("example", "method", "quoted"),
    [
        ("bidding", "default", {"price of power"}),
        ("end-to-end", "default", {"price of power", "price of rate", "price of capacity"}),
        ("bidding", "paper", {"price of power"}),
        ("downlink", "default", {"price of rate", "price of capacity"}),
        ("bands", "default", {"price of power", "price of bandwidth"}),
        ("interference", "default", {"price of interference"}),
        ("interference-five", "paper", {"rate target"}),
        ("stdma", "default", {"price of a slot"}),
    ],
)
def test_a_runs_history_has_its_protocols_prices(here, tmp_path, example, method, quoted):
    folder = tmp_path / "run"
    here("run", example, "--broker", "sim", "--method", method, "--max-rounds", 5, "--out", folder)
    history = history_of(Recording(folder, lambda path: load(path, {}), pytest.fail))
    assert {price.what for price in history.prices} == quoted
    assert bool(history.buffers) == ("price of capacity" in quoted)
