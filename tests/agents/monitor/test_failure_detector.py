from shadowprice.agents.monitor.failure_detector import TICKS_A_TIMEOUT, FailureDetector


def ticks_until_lost(detector):
    """With one probe a tick."""
    ticks = 0
    while not detector.time_out():
        detector.tick(["user-0"])
        detector.probed(detector.to_probe())
        ticks += 1
    return ticks


def after_an_answer_to_probe(number, incarnation="host-0.0"):
    detector = FailureDetector()
    detector.hear("user-1", "host-0.0")
    detector.probed(["user-1"] * number)
    detector.hear("user-1", incarnation)
    return detector


def test_nobody_is_lost_who_was_never_asked():
    detector = FailureDetector()
    for _ in range(10 * TICKS_A_TIMEOUT):
        detector.tick(["user-0"])
    assert detector.time_out() == set()


def test_what_one_living_agent_needed_is_granted_to_all_and_then_fades():
    assert ticks_until_lost(after_an_answer_to_probe(1)) == TICKS_A_TIMEOUT
    assert ticks_until_lost(after_an_answer_to_probe(100)) > 500
    detector = after_an_answer_to_probe(100)
    for _ in range(30):
        detector.forget()
    assert ticks_until_lost(detector) == TICKS_A_TIMEOUT


def test_a_restart_says_nothing_about_the_network():
    assert ticks_until_lost(after_an_answer_to_probe(100, "host-0.1")) == TICKS_A_TIMEOUT
