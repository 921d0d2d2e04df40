"""Seeded random scenarios, as the dictionaries that their TOML files hold."""

import numpy as np

from .judge import route_sets

MIXES = {
    "log": [1.0],
    "linear": [0.0],
    "linear and log": [0.0, 1.0],
    "mixed": [0.0, 0.5, 1.0, 2.0],
    "near max-min": [5.0],
}


def utilities(random, rows, mix):
    alpha = random.choice(MIXES[mix], rows)
    columns = {"weight": random.uniform(1, 5, rows).tolist()}
    columns["utility"] = [{0: "linear", 1: "log"}.get(a, "alpha-fair") for a in alpha]
    if "alpha-fair" in columns["utility"]:
        columns["alpha"] = alpha.tolist()
    return columns


def routes(random, rows, links):
    hops = random.integers(1, min(links, 3) + 1, rows)
    return [[f"l{link}" for link in random.choice(links, n, replace=False)] for n in hops]


def bidding(random, mix):
    users = int(random.integers(2, 10))
    gain = 10 ** random.uniform(-1, 3, users)
    shannon = random.random() < 0.5
    power = 10 ** random.uniform(-2, 2) if shannon else (1 / gain).sum() * random.uniform(2.2, 50)
    return {
        "cell": {"power": float(power), "rate_model": "shannon" if shannon else "high-snr"},
        "users": {"gain": gain.tolist(), **utilities(random, users, mix)},
    }


def backbone(random, mix):
    links, sources = int(random.integers(1, 6)), int(random.integers(2, 9))
    capacity = 10 ** random.uniform(0.3, 2, links)
    return {
        "links": {"name": [f"l{link}" for link in range(links)], "capacity": capacity.tolist()},
        "sources": {"route": routes(random, sources, links), **utilities(random, sources, mix)},
    }


def multipath(random, mix):
    """Minimum rates fit even after `with_trouble` has cut a capacity three times."""
    links, sources = int(random.integers(2, 7)), int(random.integers(2, 9))
    capacity = 10 ** random.uniform(0.3, 2, links)
    least = random.choice([0, 0, 1], sources) * capacity.min() / sources / 10
    most = np.where(random.random(sources) < 0.4, 10 ** random.uniform(0.2, 1.5, sources), 1e3)
    return {
        "links": {"name": [f"l{link}" for link in range(links)], "capacity": capacity.tolist()},
        "sources": {
            "routes": [routes(random, random.integers(1, 4), links) for _ in range(sources)],
            "min_rate": least.tolist(),
            "max_rate": (least + most).tolist(),
            **utilities(random, sources, mix),
        },
    }


def radio(random, users, mix):
    gain = random.exponential(1, (users, random.choice([1, 4, 8]))) * 10 ** random.uniform(-1, 2)
    if random.random() < 0.2:
        gain[:] = gain[0]
    cell = {"power": random.uniform(1, 10), "subcarrier_bandwidth": 5, "sharing": True}
    return cell, {"gain": gain.tolist(), **utilities(random, users, mix)}


def ofdm(random, mix):
    cell, users = radio(random, int(random.integers(2, 6)), mix)
    return {"cell": cell, "users": users}


def end_to_end(random, mix):
    wired, cells = backbone(random, mix), ["a", "b"][: random.integers(1, 3)]
    cell, users = radio(random, int(random.integers(2, 6)), mix)
    paths = routes(random, len(cells), len(wired["links"]["name"]))
    return {
        **wired,
        "cells": {"name": cells, "route": paths, **cell},
        "users": {"cell": random.choice(cells, len(users["gain"])).tolist(), **users},
    }


def with_video(random, users):
    """Make about two in three users watch video."""
    rows = len(users["gain"])
    users["utility"] = [kind if random.random() < 0.35 else "sigmoid" for kind in users["utility"]]
    users["utility"][0] = "sigmoid"
    if "alpha-fair" not in users["utility"]:
        users.pop("alpha", None)
    gain = random.exponential(1, (rows, random.choice([6, 12, 24]))) * 10 ** random.uniform(-1, 1)
    users["inflection"] = random.uniform(1, 10, rows).tolist()
    users |= {"gain": gain.tolist(), "exponent": random.uniform(0.2, 0.7, rows).tolist()}


def video(random, mix):
    scenario = ofdm(random, mix)
    with_video(random, scenario["users"])
    scenario["cell"]["sharing"] = bool(random.random() < 0.2)
    return scenario


def end_to_end_video(random, mix):
    scenario = end_to_end(random, mix)
    with_video(random, scenario["users"])
    scenario["cells"]["sharing"] = False
    return scenario


def uplink(random, mix):
    wired, users = backbone(random, mix), int(random.integers(2, 6))
    wired["links"]["capacity"] = [capacity / 10 for capacity in wired["links"]["capacity"]]
    gain = random.exponential(1, (users, random.choice([1, 4, 12]))) * 10 ** random.uniform(-1, 2)
    tied = random.random() < 0.4
    return {
        **wired,
        "cell": {"theta": 10 ** random.uniform(0, 2)},
        "users": {
            "gain": gain.tolist(),
            "route": routes(random, users, len(wired["links"]["name"])),
            "reward": 1 if tied else random.uniform(0.5, 2, users).tolist(),
            "power": random.uniform(0.5, 2, users).tolist(),
        },
    }


def downlink(random, mix):
    scenario = uplink(random, mix)
    scenario["cell"] |= {"direction": "downlink", "power": sum(scenario["users"].pop("power"))}
    return scenario


def spectrum(random, mix, bands=1):
    users = int(random.integers(2, 12))
    gain = random.exponential(1, (users, bands)) * 10 ** random.uniform(-1, 2, (users, 1))
    if random.random() < 0.2:
        gain[:] = gain[0]
    columns = {"gain": gain.tolist(), **utilities(random, users, mix)}
    if random.random() < 0.5:
        columns["power_weight"] = random.uniform(0.2, 3, users).tolist()
    return {"cell": {"power": 10 ** random.uniform(-1, 1)}, "users": columns}


def bands(random, mix):
    return spectrum(random, mix, int(random.integers(2, 7)))


def noiseless(random, mix):
    """Enough users that, whoever leaves, the rest still disturb each other."""
    users = int(random.integers(5, 9))
    gain = 10 ** random.uniform(-4, -1.3, (users, users)) + np.diag(random.uniform(1, 5, users))
    return {"users": {"gain": gain.tolist(), **utilities(random, users, mix)}}


def interference(random, mix):
    scenario = noiseless(random, mix)
    gain = np.array(scenario["users"]["gain"])
    gain *= (random.random(gain.shape) < random.choice([0.3, 1])) | np.eye(len(gain), dtype=bool)
    caps = random.uniform(1, 3, len(gain)).tolist()
    scenario["users"] |= {
        "gain": gain.tolist(),
        "noise": 10 ** random.uniform(-5, -1),
        "max_power": caps,
    }
    return scenario


def stdma(random, mix):
    """Links that share nodes, with noise enough for the caps to matter."""
    links = int(random.integers(4, 10))
    gain = 10 ** random.uniform(-2.5, -0.3, (links, links)) + np.diag(random.uniform(1, 2, links))
    ends = np.array([random.choice(3 * links, 2, replace=False) for _ in range(links)]).astype(str)
    columns = {
        "gain": gain,
        "tx": ends[:, 0],
        "rx": ends[:, 1],
        "sinr": random.uniform(2, 6, links),
    }
    columns["demand"] = random.integers(1, 6, links)
    users = {key: values.tolist() for key, values in columns.items()}
    return {
        "frame": {"integer": bool(random.random() < 0.6)},
        "users": users | {"noise": 0.1, "max_power": 1},
    }


# Each family's protocol and generator. A protocol that has none fails the conformance suite.
FAMILIES = {
    "bidding": ("bidding", bidding),
    "backbone": ("backbone", backbone),
    "ofdm": ("ofdm", ofdm),
    "end-to-end": ("end-to-end", end_to_end),
    "video": ("ofdm", video),
    "end-to-end-video": ("end-to-end", end_to_end_video),
    "uplink": ("backbone", uplink),
    "downlink": ("backbone", downlink),
    "spectrum": ("spectrum", spectrum),
    "bands": ("spectrum", bands),
    "interference": ("interference", interference),
    "noiseless": ("interference", noiseless),
    "stdma": ("stdma", stdma),
    "multipath": ("backbone", multipath),
}
CONVEX = [family for family in FAMILIES if "video" not in family and family != "stdma"]
# Those need a whole subcarrier for each user, one band, and no noise.
FOR_THE_PAPERS_METHODS = [f for f in FAMILIES if f not in ("ofdm", "bands", "interference")]


def draw(family, seed, mix=None):
    random, (protocol, generate) = np.random.default_rng(seed), FAMILIES[family]
    mix = mix or random.choice(list(MIXES))
    return {"protocol": protocol, "seed": seed, **generate(random, mix)}


def in_slot(scenario, slot):
    """The scenario with the gains that its traces give it in one slot."""
    factor = np.array([trace[slot] for trace in scenario["time"]["trace"]])
    gain = np.array(scenario["users"]["gain"])
    if scenario["protocol"] in ("interference", "stdma"):
        np.fill_diagonal(gain, gain.diagonal() * factor)
    else:
        gain = (gain.T * factor).T
    return scenario | {"users": scenario["users"] | {"gain": gain.tolist()}}


def members(scenario):
    """The ids of the consumers, and of the agents that sell."""
    cells = len(scenario["cells"]["name"]) if "cells" in scenario else int("cell" in scenario)
    sizes = {
        "user": len(scenario.get("users", {}).get("gain", [])),
        "source": len(route_sets(scenario)),
        "link": len(scenario.get("links", {}).get("name", [])),
        "base-station": cells,
        "power-module": cells if scenario["protocol"] in ("ofdm", "end-to-end") else 0,
    }
    sizes["air"] = int(scenario["protocol"] == "interference")
    if scenario["protocol"] == "stdma":
        sizes |= {"base-station": 1, "power-module": 1}
    ids = {role: [f"{role}-{row}" for row in range(size)] for role, size in sizes.items()}
    return ids["user"] + ids["source"], ids["link"] + ids["base-station"] + ids[
        "power-module"
    ] + ids["air"]


def supply_change(scenario, seller, factor):
    """The keys of an event that scales a link's capacity or a cell's power, if there is one."""
    role, _, row = seller.rpartition("-")
    power = scenario.get("cell", scenario.get("cells", {})).get("power")
    if power is None and "links" not in scenario:
        return {"cut_off": seller, "duration": 0.01}
    if role == "link" or power is None:
        return {"link": f"link-{row}", "capacity": scenario["links"]["capacity"][int(row)] * factor}
    return {"cell": f"base-station-{row}", "power": power * factor}


def with_trouble(scenario):
    """Add drawn faults and events. The first consumer stays throughout."""
    random = np.random.default_rng([scenario["seed"], 1])
    (_, *consumers), sellers = members(scenario)

    def one_of(options):
        return options[random.integers(len(options))]

    faults = {
        "loss": one_of([0, 0.1, 0.3]),
        "duplicate": one_of([0, 0.1]),
        "delay": one_of([0, 5]),
        "jitter": one_of([0, 20]),
    }
    if random.random() < 0.25:
        faults["burst"] = 3
    if random.random() < 0.25:
        faults["agents"] = [{"who": one_of(consumers + sellers), "delay": 60}]
    events = []
    for _ in range(random.integers(4)):
        when = one_of([{"round": int(random.integers(1, 8))}, {"time": random.uniform(0, 1)}])
        outage = {"duration": one_of([0, 0.05, 1, 8])}
        what = [
            {"join": one_of(consumers)},
            {"leave": one_of(consumers)},
            {"crash": one_of(consumers)},
            {"crash": one_of(consumers + sellers), **outage},
            {"cut_off": [one_of(consumers), one_of(consumers + sellers)], **outage},
            supply_change(scenario, one_of(sellers), random.uniform(0.5, 2)),
        ]
        events.append(when | one_of(what))
    return scenario | {"faults": faults, "events": events}
