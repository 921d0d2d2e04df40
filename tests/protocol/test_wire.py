import json
import random

import jsonschema
import pytest
from paho.mqtt.client import topic_matches_sub

from shadowprice import api
from shadowprice.protocol.codec import BadMessage, decode, encode, schemas
from shadowprice.protocol.identity import Roster, named
from shadowprice.protocol.topics import Channel, filters_for, topic_of
from support.commands import read_log

TOPIC = "shadowprice/r/user/3/bid"
BID = {
    "version": 1,
    "run": "r",
    "sender": "user-3",
    "round": 2,
    "kind": "bid",
    "price": 1,
    "bid": 2,
}


def test_every_message_of_a_run_fits_its_schema_and_survives_a_round_trip():
    result = api.run(api.load("end-to-end", {"faults.loss": 0.1}), broker="sim", max_rounds=2)
    validators = {kind: jsonschema.Draft202012Validator(s) for kind, s in schemas().items()}
    log = read_log(result.folder)
    for entry in log:
        validators[entry["payload"]["kind"]].validate(entry["payload"])
        topic, payload = encode(
            decode("sim-0", entry["topic"], json.dumps(entry["payload"]).encode())
        )
        assert (topic, json.loads(payload)) == (entry["topic"], entry["payload"])
    kinds = {entry["payload"]["kind"] for entry in log}
    assert kinds >= {"price", "bid", "demand", "virtual-buffer", "grant", "rate-grant", "terms"}


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (b"\xff\xfe", "malformed"),
        (b"[" * 100_000, "malformed"),
        (b" " * 1_000_001, "oversized"),
        (BID | {"bid": "2"}, "malformed"),
        (BID | {"extra": 1}, "malformed"),
        (BID | {"kind": "gift"}, "malformed"),
        (BID | {"bid": float("nan")}, "non-finite"),
        (BID | {"price": float("inf")}, "non-finite"),
        (BID | {"bid": -1}, "negative"),
        (BID | {"version": 2}, "wrong-version"),
        (BID | {"version": 2, "kind": "gift"}, "wrong-version"),
        (BID | {"run": "other"}, "wrong-run"),
        (BID | {"sender": "user-4"}, "wrong-topic"),
    ],
    ids=range(14),
)
def test_a_bad_message_is_refused_for_its_reason(payload, reason):
    assert decode("r", TOPIC, json.dumps(BID).encode()).bid == 2
    with pytest.raises(BadMessage, match=reason):
        decode("r", TOPIC, payload if isinstance(payload, bytes) else json.dumps(payload).encode())


@pytest.mark.parametrize("seed", range(10))
def test_a_roster_holds_just_its_agents(seed):
    everyone = [f"{role}-{n}" for role in ("user", "base-station") for n in range(30)]
    chosen = random.Random(seed).sample(everyone, seed * 6)
    roster = Roster.of(chosen)
    assert {agent for agent in everyone if named(agent, roster)} == set(chosen)


def test_neighbours_make_one_range():
    assert Roster.of(f"user-{n}" for n in range(5000)).model_dump() == {"user": [(0, 4999)]}


@pytest.mark.parametrize("count", [3, 300])
def test_exactly_one_filter_matches_each_channel(count):
    channels = [Channel("base-station-0", "price")]
    for n in range(count):
        channels += [Channel(f"user-{n}", "bid"), Channel("base-station-0", "price", f"user-{n}")]
    filters = filters_for("r", channels)
    assert len(filters) < 10
    for channel in channels:
        assert sum(topic_matches_sub(f, topic_of("r", *channel)) for f in filters) == 1
