"""One of the run's own agents lies in its terms, in each protocol."""

import json
import re

import pytest

from support import scenarios

WITH_UTILITIES = [family for family in scenarios.FAMILIES if "stdma" not in family]


@pytest.fixture
def lying(simulate, meddle):
    def run(family, role, lie):
        def forge(topic, payload):
            if topic.endswith(f"/{role}/0/terms") and "utility" in (terms := json.loads(payload)):
                return json.dumps(terms | lie(terms)).encode()
            return None

        meddle(forge)
        return simulate(scenarios.draw(family, 3), max_rounds=60)

    return run


def size(terms):
    return abs(terms["utility"]) + terms["payment"] + 1


def consumer(family):
    return "user" if "users" in scenarios.draw(family, 3) else "source"


@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_the_audit_of_honest_agents_finds_their_own_figures(simulate, family):
    result = simulate(scenarios.draw(family, 3))
    assert (result.audit.feasible, result.audit.findings) == (True, [])
    assert result.audit.objective == pytest.approx(result.objective, rel=1e-9)
    assert result.audit.gap <= result.gap + 1e-9


@pytest.mark.parametrize("family", WITH_UTILITIES)
@pytest.mark.parametrize(("field", "change"), [("utility", 0.1), ("payment", 1e3), ("bound", -1e3)])
def test_a_false_term_is_named_with_the_right_value(lying, family, field, change):
    role = consumer(family)
    result = lying(family, role, lambda terms: {field: terms[field] + change * size(terms)})
    (finding,) = result.audit.findings
    assert (result.status, finding.who, finding.field) == ("stopped", f"{role}-0", field)
    assert f"'{role}-0', {field} is {finding.stated:.7g}, but" in result.reason
    assert (finding.stated - finding.expected) * change > 0


@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_more_than_the_constraints_allow_is_not_feasible(lying, family):
    def more(terms):
        given = terms["allocation"].items()
        return {"allocation": {key: [1e3 + x for x in values] for key, values in given}}

    result = lying(family, consumer(family), more)
    assert (result.status, result.audit.feasible) == ("stopped", False)
    assert re.search(r"not feasible: for .*, .* is [\d.]+, but .* [\d.]+", result.reason)


@pytest.mark.parametrize(
    ("family", "seller"),
    [("bidding", "base-station"), ("backbone", "link"), ("ofdm", "power-module")],
)
@pytest.mark.parametrize(("field", "change"), [("utility", 0.5), ("bound", -0.5)])
def test_a_sellers_false_term_is_found_too(lying, family, seller, field, change):
    result = lying(family, seller, lambda terms: {field: terms[field] + change})
    assert result.status == "stopped"
    assert re.search(rf"certificate is wrong: for the sellers .* the sum of {field}", result.reason)


def test_a_schedule_for_a_demand_that_is_not_the_rows_is_not_converged(simulate, meddle):
    def forge(topic, payload):
        message = json.loads(payload)
        is_demand = topic.endswith("user/0/slot-demand")
        return json.dumps(message | {"slots": message["slots"] + 5}).encode() if is_demand else None

    meddle(forge)
    result = simulate(scenarios.draw("stdma", 3))
    assert result.status == "stopped"
    assert "for 'user-0', the demand for slots is" in result.reason
