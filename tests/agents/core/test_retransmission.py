import pytest

from shadowprice.agents.core.retransmission import RetransmissionTimer


class Line:
    """A timer that asks one peer, in exchange after exchange."""

    def __init__(self, owner="link-0"):
        self.timer, self.now = RetransmissionTimer("repeat", owner), 0.0

    def exchange(self, round_trip, lost=0):
        """The first `lost` requests vanish, and each other draws an answer. Returns the waits."""
        timer, sent = self.timer, [self.now]
        waits = [timer.asked(self.now, 1).seconds]
        while len(sent) <= lost or sent[-1] + waits[-1] < sent[lost] + round_trip:
            sent.append(sent[-1] + waits[-1])
            assert timer.repeat_now(sent[-1], 1)
            waits.append(timer.next_timer(sent[-1], 1).seconds)
        self.now = sent[lost] + round_trip
        timer.heard(self.now, "source-0")
        for _ in sent[lost + 1 :]:
            timer.heard_again("source-0")
        return waits


@pytest.mark.parametrize("slow", [0.2, 1, 5])
def test_the_wait_follows_the_round_trip_up_and_down(slow):
    line = Line()
    for round_trip in (0.02, slow, 0.02):
        repeats = [len(line.exchange(round_trip)) - 1 for _ in range(80)]
        assert not any(repeats[6:])
        assert round_trip < line.exchange(round_trip)[0] < 2 * round_trip


def test_real_loss_is_repaired_without_backing_off():
    line = Line()
    line.exchange(0.002)
    line.exchange(0.002, lost=100)
    assert max(line.exchange(0.002, lost=150)) < 0.021


def test_a_dead_peer_is_asked_ever_more_rarely_and_not_in_step():
    one, other = (Line(owner).exchange(0.002, lost=40) for owner in ("link-0", "link-1"))
    assert min(one[20:]) > 0.5
    assert all(a != b for a, b in zip(one[20:], other[20:], strict=True))
