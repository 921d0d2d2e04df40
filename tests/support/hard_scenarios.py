"""Seeded scenarios at the edges: the families of `scenarios`, with their numbers drawn widely."""

import numpy as np

from . import scenarios

ALPHAS = (0.0, 0.1, 0.5, 1.0, 2.0, 4.0, 10.0)


def with_any_alpha(random, table):
    """One alpha for all, or one each. Video users stay what they are."""
    rows = len(table["weight"])
    alpha = np.broadcast_to(random.choice(ALPHAS, random.choice([1, rows])), rows)
    kinds = [kind if kind == "sigmoid" else "alpha-fair" for kind in table["utility"]]
    table["utility"] = kinds
    if "alpha-fair" in kinds:
        table["alpha"] = alpha.tolist()


def with_any_capacities(random, links):
    """Over six decades, or nearly equal."""
    rows, typical = len(links["name"]), np.mean(links["capacity"])
    spread = 10 ** random.uniform(-3, 3, rows)
    nearly_equal = 1 + 10 ** random.uniform(-4, -2) * random.random(rows)
    links["capacity"] = (typical * (spread if random.random() < 0.5 else nearly_equal)).tolist()


def with_any_gains(random, users, least=-30, most=60):
    """A mean in dB for all, or for each, with Rayleigh fading across a row."""
    shape = np.shape(users["gain"])
    mean = 10 ** (random.uniform(least, most, random.choice([1, shape[0]])) / 10)
    fading = random.exponential(1, shape) if len(shape) > 1 else np.ones(shape)
    users["gain"] = (mean * fading.T).T.tolist()


def near_the_edge(random, users):
    """Interference that leaves everyone a rate of only 0.003 to 0.3."""
    gain = np.array(users["gain"])
    own, cross = gain.diagonal(), gain - np.diag(gain.diagonal())
    radius = np.abs(np.linalg.eigvals(cross / own[:, None])).max()
    if radius > 1e-9:
        cross *= np.exp(-(10 ** random.uniform(-2.5, -0.5))) / radius
    users["gain"] = (cross + np.diag(own)).tolist()
    if "noise" in users:
        least = np.linalg.solve(np.diag(own) - cross, np.ones(len(own)))
        users["noise"] = float(random.uniform(0.1, 0.9) * np.min(users["max_power"] / least))


def whole_subcarriers(random):
    """Few enough to enumerate, and enough for everyone to have one."""
    scenario = scenarios.ofdm(random, "log")
    users = int(random.integers(2, 5))
    table = {"gain": np.ones((users, random.integers(users, 7)))}
    scenario["users"] = table | scenarios.utilities(random, users, "log")
    scenario["cell"]["sharing"] = False
    return {"protocol": "ofdm", **scenario}


FAMILIES = [*(family for family in scenarios.FAMILIES if family != "stdma"), "whole-subcarriers"]


def draw(family, seed):
    random = np.random.default_rng([seed, 2])
    if family == "whole-subcarriers":
        scenario = whole_subcarriers(random) | {"seed": seed}
    else:
        scenario = scenarios.draw(family, seed, "log")
    users = scenario.get("users")
    for table in (users, scenario.get("sources")):
        if table and "utility" in table:
            with_any_alpha(random, table)
    if "links" in scenario:
        with_any_capacities(random, scenario["links"])
    if least := scenario.get("sources", {}).get("min_rate"):  # They are to fit the new capacities.
        fair = min(scenario["links"]["capacity"]) / len(least)
        least = scenario["sources"]["min_rate"] = [fair / 10 * (rate > 0) for rate in least]
        most = scenario["sources"]["max_rate"]
        scenario["sources"]["max_rate"] = [max(x, 2 * y) for x, y in zip(most, least, strict=True)]
    if scenario["protocol"] == "interference":
        near_the_edge(random, users)
    elif users:
        with_any_gains(random, users)
    if scenario.get("cell", {}).get("rate_model") == "high-snr":
        least = np.sum(1 / np.array(users["gain"]))
        scenario["cell"]["power"] = float(least * random.uniform(2.2, 50))
    return scenario
