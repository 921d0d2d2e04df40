import pytest

from support.commands import payloads

SCENARIO = {
    "protocol": "end-to-end",
    "links": {"name": ["a"], "capacity": [3]},
    "sources": {"route": [["a"]], "weight": 2},
    "cells": {"route": [["a"]], "power": 1, "subcarrier_bandwidth": 1, "sharing": True},
    "users": {"gain": [[3]], "weight": 6},
}


def test_a_user_pays_for_the_radio_and_for_the_route(simulate):
    """The radio holds the user to log2(1 + 3) = 2, which leaves the source 1, at a price of 2."""
    result = simulate(SCENARIO, tolerance=1e-7)
    assert result.allocation["rate"] == pytest.approx([2], rel=1e-3)
    assert result.allocation["source_rate"] == pytest.approx([1], rel=1e-3)
    last = {(m["sender"], m["kind"]): m for m in payloads(result.folder)}
    load = last["power-module-0", "demand"]["loads"]["link-0"]
    assert (load["rate"], load["bid"], load["path_price"]) == pytest.approx((2, 4, 3), rel=1e-2)
    for kind in ("price", "rate-grant"):
        assert last["power-module-0", kind]["price"] == pytest.approx(6 / 2, rel=1e-2)
