import copy
import random
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from shadowprice import api
from shadowprice.emulator.loading import examples
from support import scenarios

LINK = {"round": 2, "link": "west", "capacity": 1}


@pytest.mark.parametrize(
    ("example", "overrides", "complaint"),
    [
        ("bidding", {"protocol": "biding"}, "did you mean 'bidding'"),
        ("bidding", {"user.gain": 1}, "unknown table 'user'; did you mean 'users'"),
        ("bidding", {"users.wieght": 1}, "did you mean 'weight'"),
        ("bidding", {"format": 2}, "format: this version reads format 1"),
        ("bidding", {"seed": -1}, "seed: expected a whole number"),
        ("bidding", {"cell.power": [1, 2]}, "cell.power: 2 rows, but expected one value"),
        ("bidding", {"cell.power": True}, "cell.power: expected a number"),
        ("bidding", {"cell.power": float("inf")}, "cell.power: expected a finite"),
        ("bidding", {"cell.power.x": 1}, "'power' is not a table"),
        ("bidding", {"cell.rate_model": "shanon"}, "did you mean 'shannon'"),
        ("bidding", {"users.weight": [1, 2]}, "users.weight: 2 rows, but users.name has 6"),
        ("bidding", {"users.alpha": 2}, "users.alpha: this has no effect"),
        ("bidding", {"users.utility": "alpha-fair"}, "users.alpha: this key is missing"),
        ("bidding", {"users": {"gain": {"uniform": [1, 2]}}}, "users.count: this key is missing"),
        ("bidding", {"users.count": 10**12}, "the limit is 10,000,000"),
        ("bidding", {"users.gain": {"uniform": [2, 1]}}, "low 2 is above high 1"),
        ("bidding", {"users.gain": {"file": "."}}, "not a regular file"),
        ("ofdm", {"users.gain.columns": 10**9}, "4,000,000 values"),
        ("ofdm", {"users.gain": [[1, 2]] * 7 + [[1]]}, "users.gain[7]: 1 values"),
        ("ofdm", {"users.inflection": 5}, 'no effect unless utility is "sigmoid"'),
        ("video", {"users.exponent": 1}, "users.exponent: expected 0.01 to 0.95"),
        ("video", {"users.inflection": 0}, "a sigmoid needs one above 0"),
        ("video", {"users.gain.multipath.delays": [0]}, "1 delays, but 6 powers"),
        ("video", {"users.gain.multipath.spacng": 1}, "did you mean 'spacing'"),
        ("bidding", {"users.utility": "sigmoid"}, "may have a sigmoid"),
        ("uplink", {"cell.power": 1}, "each user's on the uplink"),
        ("uplink", {"events": [{"round": 1, "power": 2}]}, "no base station has a power"),
        ("uplink", {"time.slots": 2, "time.arrivals": [1]}, "time.arrivals: expected a number"),
        ("ofdm", {"time.slots": 2, "time.arrivals": 1}, "applies only to"),
        ("ofdm", {"time.doppler": 5}, "time.slots: this key is missing"),
        ("ofdm", {"time.trace": [[1, 2]]}, "1 traces, but 8 users"),
        ("backbone", {"links.name": ["a", "b", "a"]}, "links.name[2]: the name 'a' is repeated"),
        ("backbone", {"sources.route": [["west"]] * 3 + [[]]}, "route[3]: the route crosses no"),
        ("backbone", {"sources.route": ["west", "west"]}, "crosses a link twice"),
        ("backbone", {"sources.route": ["wets"]}, "unknown link 'wets'; did you mean 'west'"),
        ("backbone", {"sources.from": "a"}, "either route, or from and to"),
        (
            "backbone",
            {"links.capacity": 1e12, "sources.utility": "alpha-fair", "sources.alpha": 40},
            "choose units that bring rates nearer to 1",
        ),
        ("end-to-end", {"users.cell": "harbor"}, "did you mean 'harbour'"),
        ("backbone", {"faults.loss": 1.5}, "faults.loss: should be less than or equal to 1"),
        ("backbone", {"faults.jiter": 1}, "did you mean 'jitter'"),
        ("backbone", {"faults.agents": [{"who": "lnog"}]}, "did you mean 'long'"),
        ("backbone", {"events": [{"leave": "long"}]}, "events[0]: give either round or time"),
        ("backbone", {"events": [{"round": 1}]}, "give exactly one of"),
        ("backbone", {"events": [{"round": 1, "leave": "west"}]}, "events[0].leave: unknown"),
        ("backbone", {"events": [{"round": 1, "crash": "source-2..9"}]}, "out of range"),
        ("backbone", {"events": [LINK | {"duration": 1}]}, "duration goes with"),
        ("backbone", {"events": [LINK | {"capacity": -1}]}, "events[0].capacity"),
        ("end-to-end", {"events": [{"round": 1, "power": 1}]}, "say which cell"),
    ],
)
def test_a_refusal_names_file_key_and_cause(example, overrides, complaint):
    with pytest.raises(api.InputError, match=rf"{example}\.toml: ") as refusal:
        api.load(example, overrides)
    assert complaint in str(refusal.value)


def test_deep_nesting_is_refused(load):
    with pytest.raises(api.InputError, match="nested too deeply"):
        load("protocol = " + "[" * 100_000)


def test_a_huge_file_is_refused_unread():
    with Path("huge.toml").open("wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(api.InputError, match="limit of 256 MB"):
        api.load("huge.toml")


@pytest.mark.sampled
@pytest.mark.parametrize("name", examples())
def test_the_resolved_copy_is_the_same_scenario(load, name):
    shorter = {"time.slots": 3} if "[time]" in (text := examples()[name].read_text()) else {}
    narrower = {"users.gain.columns": 50} if "multipath" in text else {}
    original = api.load(name, {"seed": 3} | shorter | narrower)
    again = load(original.to_toml())
    assert tomllib.loads(again.to_toml()) == tomllib.loads(original.to_toml())
    assert (again.events, again.faults) == (original.events, original.faults)
    assert api.solve(again).objective == api.solve(original).objective


ODD_VALUES = [
    *(0, -1, 1e-320, 1e300, 2**62, 10**400, float("nan"), float("inf"), True, "", "l0", "\x1b[2J"),
    *([], [[]], [[[1]]], [1, "a"], {}, {"file": 3}, {"file": "\0"}, {"choice": [[], {}]}),
    *({"uniform": "a"}, {"rayleigh": 1, "columns": 0}, {"normal": [0, 1e9], "unit": "dB"}),
]


def places(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def mutated(scenario, chance):
    if chance.random() < 0.25:
        text = list(tomli_w.dumps(scenario))
        for _ in range(chance.randint(1, 3)):
            text[chance.randrange(len(text))] = chance.choice(
                ['"', "[", "]", "=", "\n", "-", "", "e9"]
            )
        return "".join(text)
    scenario = copy.deepcopy(scenario)
    spots = list(places(scenario))
    keyed = [spot for spot in spots if isinstance(spot[0], dict)]
    container, key = chance.choice(keyed if chance.random() < 0.7 else spots)
    if chance.random() < 0.15:
        del container[key]
    else:
        container[key] = chance.choice(ODD_VALUES)
    return scenario


@pytest.mark.slow
@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_a_mutated_scenario_is_refused_cleanly_or_solved(load, family):
    chance, refused = random.Random(family), 0
    for seed in range(300):
        scenario = mutated(scenarios.with_trouble(scenarios.draw(family, seed)), chance)
        try:
            result = api.solve(load(scenario))
        except api.InputError as refusal:
            assert "scenario-" in str(refusal)
            assert str(refusal).isprintable()
            refused += 1
        else:
            assert result.status == "infeasible" or np.isfinite(result.objective)
    assert refused > 150
