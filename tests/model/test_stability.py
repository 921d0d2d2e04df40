import numpy as np
import pytest

from shadowprice.model.stability import is_at_rest, stability_of, worst
from support.networks import near_its_optimum

K = np.arange(1, 201.0)
SIGN = (-1) ** K


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        (1 + 0 * K, "stable"),
        (1 + 0.9**K, "stable"),
        (1 + 0.9999**K, "stable"),
        (0.9**K, "stable"),
        (1 + 0.1 * SIGN * 0.99**K, "stable"),
        (1 + 0.1 * np.sin(K / 3) * 0.98**K, "stable"),
        (1 + 0.5 * SIGN / K**0.5, "stable"),
        (1 + 1e-9 * np.sin(K**2), "stable"),
        (1 + 0.1 * SIGN, "oscillating"),
        (1 + 1e-4 * np.sin(K / 5), "oscillating"),
        (1 + SIGN * (0.1 + 0.5 * 0.95**K), "oscillating"),
        (1 + SIGN * 0.5 * (1 - 0.95**K), "oscillating"),
        (1 + 1e-11 * SIGN * 1.02**K, "diverging"),
        (1.05**K, "diverging"),
        (K, "diverging"),
        (1 + 0.5 ** K[:5], None),
        (1 + 0.1 * SIGN[:12], None),
    ],
)
@pytest.mark.parametrize("unit", [1e-40, 1, 1e40])
def test_a_sequence_is_judged_by_where_it_goes(values, verdict, unit):
    beside_a_constant = np.column_stack([values, 3 * np.ones_like(values)])
    assert stability_of(unit * beside_a_constant) == verdict


@pytest.mark.parametrize("rows", [12, 25, 60, 200])
def test_random_values_hardly_ever_pass_for_stable(rows):
    draws = np.random.default_rng(rows).uniform(0.5, 2, (300, rows, 2))
    verdicts = [stability_of(draw) for draw in draws]
    assert verdicts.count("stable") <= (rows < 25)
    assert rows < 60 or set(verdicts) == {"oscillating"}


def test_the_verdict_on_a_gradient_loop_is_that_of_its_spectral_radius():
    agree = 0
    for network, step, price, radius in map(near_its_optimum, range(500)):
        prices = [price]
        while len(prices) < 200 and not (len(prices) % 20 == 0 and is_at_rest(np.array(prices))):
            rate = network.weight / np.maximum(prices[-1] @ network.routes, 1e-3)
            excess = network.routes @ rate - network.capacity
            prices.append(np.maximum(prices[-1] + step * excess, 0))
        agree += (stability_of(np.array(prices)) == "stable") == (radius < 1)
    assert agree >= 495


def test_one_unstable_quantity_decides():
    assert worst(["stable", "oscillating", None]) == "oscillating"
    assert worst(["stable", None]) is None
