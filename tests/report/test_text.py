"""Names as a page shows them."""

import random

import pytest

from shadowprice.report.pages.text import labels, shortened, width


def test_a_shortened_name_fits_its_width_in_any_script():
    draw = random.Random(0)
    for _ in range(300):
        name = "".join(draw.choices("aiWQ東서Ж1 e\u0301\a", k=draw.randrange(1, 40)))
        most = draw.randrange(6, 30)
        assert width(shortened(name, most)) <= most + 1e-9
    assert shortened("東京都千代田区丸の内", 10) == "東京…の内"
    assert shortened("base-station-0", 14) == "base-station-0"


@pytest.mark.parametrize(
    "pattern",
    ["the branch office {} of the northern region", "東京都千代田区第{}データセンター回線"],
)
def test_names_that_differ_only_in_the_middle_stay_apart(pattern):
    shown = labels([*map(pattern.format, range(12)), "short"], 14)
    assert len({*shown}) == 13
    assert all(str(n) in text for n, text in enumerate(shown[:12]))
    assert shown[-1] == "short"
