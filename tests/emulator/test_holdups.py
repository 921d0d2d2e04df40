import pytest

from shadowprice import api
from shadowprice.agents.monitor.events import Waiting
from shadowprice.emulator.audit.outsiders import Screen
from shadowprice.emulator.holdups import Holdups
from shadowprice.emulator.measurements import Measurements
from shadowprice.emulator.plan import Plan
from shadowprice.emulator.settings import RunSettings
from shadowprice.protocol.codec import BadMessage
from shadowprice.protocol.control import Terms
from shadowprice.protocol.identity import Roster
from shadowprice.protocol.pricing import Demand, Load, Price

ENVELOPE = {"version": 1, "run": "r", "round": 1}


@pytest.fixture
def holdups():
    plan = Plan.of(api.load("backbone"), RunSettings.of(external=["long", "short-west"]))
    said = []
    return Holdups(plan.build, Measurements(plan).results.names, said.append), said


def wait_for_long(holdups, links):
    loads = {f"link-{n}": Load(rate=1, bid=1, slope=1, path_price=1) for n in links}
    holdups.hear(Demand(**ENVELOPE, sender="source-0", loads=loads))
    missing = Roster.of(["source-0"])
    holdups.hear_quote(Price(**ENVELOPE, sender="link-1", share=1, supply=1, missing=missing))
    awaited = frozenset(["link-1", "source-2"])
    return [holdups.waiting(Waiting(1, awaited, 2 * n, n)) for n in range(1, 7)]


def test_a_source_that_leaves_out_a_link_is_told_which_and_given_up(holdups):
    lapse = "'long' (source-0), whose demand leaves out 'middle' (link-1)"
    reasons = wait_for_long(holdups[0], [0, 2])
    assert reasons == [*5 * [None], f"gave up in round 1 after 12 s on {lapse}"]
    assert holdups[1] == [f"waiting in round 1 for {lapse}"]


def test_a_source_whose_demand_is_only_lost_on_its_way_is_waited_for(holdups):
    assert wait_for_long(holdups[0], [0, 1, 2]) == 6 * [None]
    assert [*holdups[0].notes(())] == ["'short-west' (source-1) never joined"]


def test_terms_under_another_outsiders_id_are_laid_at_their_authors_door(holdups):
    terms = Terms(**ENVELOPE, sender="source-1", life="source-0.7", bound=0)
    with pytest.raises(BadMessage, match="wrong-sender") as refusal:
        Screen(["source-0", "source-1"], 1e-4).check(terms)
    holdups[0].refused(refusal.value)
    assert holdups[1][0].startswith("from 'long' (source-0), a terms message was refused")
