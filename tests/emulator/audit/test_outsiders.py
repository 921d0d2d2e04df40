"""A real outside client plays the user `c`, and makes one ordinary slip."""

import json
import math
import re

import pytest

from shadowprice.emulator.audit.outsiders import Screen
from shadowprice.protocol.codec import BadMessage, decode
from shadowprice.protocol.identity import is_consumer
from support import judge, scenarios
from support.commands import PATIENCE, read_log
from support.outside_user import OutsideUser

USERS = {"gain": [20, 35, 50, 80], "weight": [1, 2, 3, 1], "name": [*"abcd"]}
SCENARIO = {"protocol": "bidding", "cell": {"power": 6}, "users": USERS}
RIGHT = {"row": 2, "gain": 50, "weight": 3}
BITS = 1 / math.log(2)


def times(factor, *fields):
    return lambda message: {field: factor * message[field] for field in fields}


def allocating(**changes):
    def slip(terms):
        changed = {k: changes.get(k, list)(v) for k, v in terms["allocation"].items()}
        return {"allocation": {key: values for key, values in changed.items() if values}}

    return slip


def scaled(factor):
    return lambda values: [factor * values[0]]


@pytest.fixture
def play(shadowprice, write):
    def run(*flags, **changes):
        flags = ("--external", "c", "--patience", 2, "--oracle", "--json", *flags)
        process = shadowprice.start("run", write(SCENARIO), *flags)
        with OutsideUser(**RIGHT | changes).playing(process.stderr.readline().split()[-1]):
            out, said = process.communicate(timeout=PATIENCE)
        assert "Traceback" not in said
        return json.loads(out), said

    return run


def true_utility(result):
    rows = zip(USERS["gain"], USERS["weight"], result["allocation"]["power"], strict=True)
    return sum(weight * math.log(math.log(gain * power)) for gain, weight, power in rows)


def six_digits(terms):
    return json.loads(json.dumps(terms), parse_float=lambda text: float(f"{float(text):g}"))


@pytest.mark.parametrize("changes", [{}, {"terms": six_digits}], ids=["exact", "six digits"])
def test_a_correct_client_converges_with_no_word_about_it(play, changes):
    result, said = play(**changes)
    assert (result["status"], result["notes"], said) == ("converged", [], "")
    assert result["audit"]["objective"] == pytest.approx(result["oracle"]["objective"], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        pytest.param(*case, id=name)
        for name, case in {
            "power in mW": (
                {"terms": allocating(power=scaled(1000))},
                r"allocation.power is \d{4}\.\d+, but base-station-0 has granted it \d\.",
            ),
            "power doubled": ({"terms": allocating(power=scaled(2))}, "allocation.power is"),
            "a negative bid": (
                {"bid": times(-1, "bid")},
                r"bid is -0\.\d+, but must be at least 0",
            ),
            "a bid of 1e300": ({"bid": lambda _: {"bid": 1e300}}, r"bid is 1e\+300"),
            "two rates": (
                {"terms": allocating(rate=lambda x: 2 * x)},
                "rate has 2 values, and not 1",
            ),
            "no power": ({"terms": allocating(power=lambda _: [])}, "allocation.power is missing"),
            "another's id in bids": ({"bid": lambda _: {"sender": "user-1"}}, "sender is user-1"),
            "another's id throughout": ({"row": 1}, "sender is user-1, but .* only user-2"),
        }.items()
    ],
)
def test_a_client_whose_messages_are_refused_is_told_why_and_given_up(play, changes, cause):
    result, said = play(**changes)
    assert (result["status"], result["allocation"]) == ("stopped", None)
    assert re.search(rf"gave up .* on 'c' \(user-2\), whose last .*{cause}", result["reason"])
    assert re.match(rf"from '[bc]' .*{cause}", said)
    assert said.count("from '") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({"bid": lambda _: {"round": 0}}, "its bid for round 0"),
        ({"bid": lambda _: {"sender": "user-1", "topic's row": 1}}, "user-1 has given two"),
    ],
    ids=["the wrong round", "another's id and topic"],
)
def test_a_client_whose_bids_never_count_is_waited_for_by_name_and_given_up(play, changes, last):
    result, said = play(**changes)
    assert re.match(rf"waiting in round 1 for 'c' \(user-2\).*{last}", said)
    assert re.match(r"gave up in round 1 after \d+ s on 'c'", result["reason"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "field", "statuses"),
    [
        pytest.param(*case, id=name)
        for name, case in {
            "payments in thousandths": ({"terms": times(1000, "payment")}, "payment", {"stopped"}),
            "utility in log2": ({"terms": times(BITS, "utility")}, "utility", {"stopped"}),
            "log2 throughout": ({"weight": 3 * BITS}, "utility", {"settled"}),
            "rate in bits": ({"terms": allocating(rate=scaled(BITS))}, "rate", {"stopped"}),
            "gain in dB": ({"gain": 10 * math.log10(50)}, "rate", {"settled"}),
            "too low a utility": ({"terms": times(0.5, "utility")}, "utility", {"stopped"}),
            "too low a bound": ({"terms": times(0.99, "bound")}, "bound", {"stopped"}),
            "too high a bound": ({"terms": times(2, "bound")}, "bound", {"stopped"}),
        }.items()
    ],
)
def test_terms_that_are_not_the_rows_are_named_beside_the_true_utility(
    play, changes, field, statuses
):
    result, _ = play(**changes)
    assert result["status"] in statuses
    assert re.search(rf"'c'.* {field} is [\d.]+, but .* [\d.]+", result["reason"])
    assert result["notes"][0].startswith(f"'c' differs from the scenario: {field} is")
    assert result["audit"]["objective"] == pytest.approx(true_utility(result), rel=1e-12)
    assert result["audit"]["bound"] >= result["oracle"]["objective"] - 1e-9
    assert result["rounds"] < 100


def test_a_gain_in_decibels_is_recognised(play):
    assert "gain of 50 were 16.99, its value in dB" in play(gain=10 * math.log10(50))[0]["reason"]


def test_a_client_that_never_gets_a_rate_is_named_however_the_run_ends(play):
    result, said = play("--max-rounds", 25, terms=lambda _: {"utility": None, "allocation": None})
    assert said.startswith("the terms of 'c' (user-2) have no utility")
    assert result["notes"] == [said.splitlines()[0]]
    assert "why: No progress: the gap has stopped shrinking. Outside programs play 'c'" in said


@pytest.mark.slow
def test_in_free_mode_the_result_names_a_client_whose_bids_are_refused(play):
    result, _ = play("--mode", "free", "--duration", 1, bid=times(-1, "bid"))
    assert result["status"] == "settled"
    assert result["notes"][0].startswith("from 'c' (user-2), a bid message was refused as negative")


@pytest.mark.slow
def test_a_bidder_that_shades_its_bid_is_not_at_fault(play, monkeypatch):
    honest = OutsideUser.bid_for

    def shaded(user, offer):
        bid = honest(user, offer)
        return bid | times(0.7, "bid", "slope", "firm")(bid)

    monkeypatch.setattr(OutsideUser, "bid_for", shaded)
    result, _ = play("--rounds", 60)
    assert (result["notes"], result["audit"]["findings"], result["dropped"]) == ([], [], {})
    assert result["oracle"]["difference"] > 1e-3
    judge.check_bounds(SCENARIO, result)


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("family", [f for f in scenarios.FAMILIES if "stdma" not in f])
def test_in_any_protocol_a_user_may_take_what_it_was_granted_and_no_more(simulate, family, mode):
    log = read_log(simulate(scenarios.draw(family, 1), mode=mode, max_rounds=20).folder)
    users = {entry["payload"]["sender"] for entry in log if is_consumer(entry["payload"]["sender"])}
    screen, refused = Screen(users, 1e-4), []
    for entry in log:
        payload = entry["payload"]
        screen.check(decode(payload["run"], entry["topic"], json.dumps(payload).encode()))
        given = payload.get("allocation", {})
        if any(map(sum, given.values())) and "path_rate" not in given:
            more = {key: [1.01 * x for x in values] for key, values in given.items()}
            greedy = json.dumps(payload | {"allocation": more}).encode()
            with pytest.raises(BadMessage, match="impossible") as refusal:
                screen.check(decode(payload["run"], entry["topic"], greedy))
            refused.append(refusal.value.cause)
    assert refused or family == "multipath"
