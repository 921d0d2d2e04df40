import pytest

from shadowprice import api
from shadowprice.broker.stalls import ADVICE, Burst, verdict

CLIENTS = pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])

# In milliseconds, on loopback.
STALLED = [(0.2, 46.2), (0.5, 43.8), (0.3, 43.9), (0.4, 43.9)]
PROMPT = [(0.7, 0.8), (3.5, 3.6), (0.7, 0.8), (3.4, 3.5), (0.7, 0.8), (0.6, 0.7)]


def first_verdict(milliseconds):
    bursts = [Burst(first / 1000, last / 1000) for first, last in milliseconds]
    verdicts = (verdict(bursts[: number + 1]) for number in range(len(bursts)))
    return next(answer for answer in verdicts if answer is not None)


@pytest.mark.parametrize(
    ("bursts", "stalls"),
    [
        pytest.param(STALLED, True, id="stalled"),
        pytest.param(PROMPT, False, id="prompt"),
        pytest.param([(70, 70.1), *STALLED[:2], (52, 52), *STALLED[2:]], True, id="stalled, busy"),
        pytest.param([(0.5, 61), (0.4, 44), (9, 120), *PROMPT], False, id="prompt, busy"),
        pytest.param([(a + 20, z + 40) for a, z in STALLED], True, id="stalled, 20 ms away"),
        pytest.param([(a + 35, z + 35) for a, z in PROMPT], False, id="35 ms away"),
        pytest.param([(a + 44, z + 44) for a, z in PROMPT[:2]], False, id="44 ms away"),
        pytest.param([(20, 60)] * 6, False, id="a line that takes 20 ms a packet"),
    ],
)
def test_stalls_are_told_from_load_and_distance(bursts, stalls):
    assert first_verdict(bursts) is stalls


@CLIENTS
def test_the_cure_is_named_once_and_only_where_it_helps(start_mosquitto, mosquitto, client):
    def notes(broker, delay=0):
        scenario = api.load("bidding", {"faults.delay": delay})
        return api.run(scenario, broker=broker.url, client=client, rounds=1).notes

    as_installed = start_mosquitto("allow_anonymous true")
    attempts = (notes(as_installed) for _ in range(5))  # A busy machine can hide the stalls.
    assert next(filter(None, attempts)) == [ADVICE]
    assert notes(as_installed, delay=10) == notes(mosquitto) == []
