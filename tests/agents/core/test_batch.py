"""A batch says what its members would have said by themselves."""

import json

import pytest

from shadowprice.agents.bidding.user import UserConfig
from shadowprice.agents.core.agent import Context
from shadowprice.agents.core.batch import batched
from shadowprice.model.utilities.preferences import Preferences
from shadowprice.protocol.control import Call
from shadowprice.protocol.identity import Roster
from shadowprice.protocol.pricing import Price
from support import scenarios
from support.commands import payloads


def numbers(value, path=()):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {p: x for key, item in items for p, x in numbers(item, (*path, key)).items()}
    return {(*path, value): 1} if isinstance(value, str) else {path: value}


def said(folder, kind):
    return numbers({(m["round"], m["sender"]): m | {"life": ""} for m in payloads(folder, kind)})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("family", "answer", "method"),
    [
        ("bidding", "bid", "default"),
        ("backbone", "demand", "default"),
        ("backbone", "demand", "paper"),
    ],
)
def test_every_message_is_that_of_a_single_agent(simulate, family, answer, method, seed):
    scenario = scenarios.draw(family, seed)
    together, alone = (
        simulate(scenario, connections=connections, method=method, rounds=5).folder
        for connections in (1, "each")
    )
    for kind in (answer, "terms"):
        ours, theirs = said(together, kind), said(alone, kind)
        for path in ours.keys() | theirs.keys():  # A residual of 0 is left out.
            assert ours.get(path, 0) == pytest.approx(theirs.get(path, 0), rel=1e-9, abs=1e-11)


def test_only_those_named_speak_again_and_the_absent_only_show_their_presence():
    own = {"gain": [20], "preferences": Preferences([3], [1]), "shannon": False}
    users = (
        UserConfig(id=f"user-{row}", base_station="base-station-0", tells_slope=True, **own)
        for row in range(3)
    )
    (config,) = batched(users)
    batch = config.build(Context("r", "host-0.0"))

    def tell(kind, sender, **fields):
        return batch.receive(kind(version=1, run="r", sender=sender, round=1, **fields), 0.0)

    def bidders(**fields):
        bids = tell(Price, "base-station-0", price=1, share=1, supply=3, **fields)
        return [json.loads(bid.payload)["sender"] for bid in bids]

    first, last = Roster.of(["user-0"]), Roster.of(["user-2"])
    (presence,) = tell(Call, "monitor-0", absent=first, probe=first)
    assert (presence.kind, presence.sender) == ("presence", "user-0")
    assert bidders() == ["user-1", "user-2"]
    assert bidders() == []
    assert bidders(missing=last) == ["user-2"]
