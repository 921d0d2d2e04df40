import tomllib

import pytest
from jsonschema import Draft202012Validator

from shadowprice import api
from shadowprice.emulator.loading import examples
from shadowprice.emulator.protocols import PROTOCOLS
from shadowprice.scenario.tables.keys import KEYS
from shadowprice.scenario.tables.topologies import TopologyRequest
from shadowprice.scenario.tables.traffic import TRAFFIC_KEYS


@pytest.fixture
def validator(here):
    Draft202012Validator.check_schema(schema := here("schema", "scenario").result())
    return Draft202012Validator(schema)


def test_every_example_fits_the_schema(validator):
    for path in examples().values():
        validator.validate(tomllib.loads(path.read_text()))
    for name in ("storm", "uplink", "stdma-mesh", "end-to-end"):
        validator.validate(tomllib.loads(api.load(name).to_toml()))


@pytest.mark.sampled
@pytest.mark.parametrize(
    "wrong",
    [
        {"users": {"wieght": 1}},
        {"users": {"gain": "high"}},
        {"users": {"gain": {"file": "a.csv", "unit": "bel"}}},
        {"links": {}},
        {"faults": {"loss": 2}},
        {"protocol": "biding"},
    ],
)
def test_the_schema_finds_slips(validator, wrong):
    assert not validator.is_valid({"protocol": "bidding"} | wrong)


def test_every_key_is_described():
    keys = {key for entry in PROTOCOLS.values() for keys in entry.tables.values() for key in keys}
    requests = {*TRAFFIC_KEYS, "routing", *TopologyRequest.model_fields}
    assert keys - requests == KEYS.keys() - {"name"}
