"""The optimum of a small cell of whole subcarriers, worked out with none of the product.

It uses no price and no derivative. Every choice of owners gets its best split of the power on a
grid, by dynamic programming over the users, and the grid then closes in on that split. Rounding
each user's power up takes under one more step each, so what those steps would buy bounds a choice.
"""

import itertools

import numpy as np

from .judge import at

WHOLE_GRIDS = (16, 128)
"""Steps in the budget, of the grids that hold every split and so find the best of a sigmoid's."""
FINEST_GRID = 1e12


def utility(users, row, rate):
    weight, kind = at(users, "weight", row, 1), at(users, "utility", row, "log")
    if kind == "sigmoid":
        knee, exponent = at(users, "inflection", row), at(users, "exponent", row, 1 / 3)
        above = np.maximum(rate, knee) + knee * (exponent / 2 - 1)
        return weight * above**exponent * np.minimum(rate / knee, 1) ** 2
    alpha = {"log": 1, "linear": 0}.get(kind, at(users, "alpha", row))
    return weight * (np.log(rate) if alpha == 1 else rate ** (1 - alpha) / (1 - alpha))


def bits(snr, power):
    """By water-filling each row of gains with each power in the same row."""
    snr = -np.sort(-snr, axis=1).T[:, :, None]
    levels = (power + np.cumsum(1 / snr, axis=0)) / np.arange(1, len(snr) + 1)[:, None, None]
    return np.log2(np.fmax(levels.min(axis=0) * snr, 1)).sum(axis=0) * (power > 0)


def best_split(tables, steps):
    """The most that `steps` buy, each user's steps in it, and the most that rounding up buys.

    tables[k][a, i] is user k's utility from i steps, in choice a.
    """
    rows, most = np.arange(len(tables[0])), steps + len(tables)
    total, taken = np.zeros((len(rows), most)), []
    for table in tables:
        before, total = total, np.full(total.shape, -np.inf)
        taken.append(np.zeros(total.shape, int))
        for own in range(table.shape[1]):
            value = before[:, : most - own] + table[:, [own]]
            np.copyto(taken[-1][:, own:], own, where=value > total[:, own:])
            np.maximum(total[:, own:], value, out=total[:, own:])
    split = []
    for own in reversed(taken):
        split.insert(0, own[rows, steps - sum(split)])
    return total[:, steps], np.array(split), total[:, -1]


@np.errstate(all="ignore")
def best_by_enumeration(scenario: dict) -> float:
    cell, users = scenario["cell"], scenario["users"]
    snr = np.array(users["gain"], float).reshape(len(users["gain"]), -1) / cell.get("noise", 1)
    count, subcarriers = snr.shape
    owners = np.array(list(itertools.product(range(count), repeat=subcarriers)))
    grid, best, centre = 0, -np.inf, np.zeros((count, len(owners)), int)
    while grid < FINEST_GRID and len(owners):
        if grid < WHOLE_GRIDS[-1]:
            grid = steps = min(finer for finer in WHOLE_GRIDS if finer > grid)
            low, width = 0 * centre, grid + 1
        else:
            reach = 4 * count
            grid, low, width, steps = 4 * grid, 4 * centre - reach, 2 * reach + 1, count * reach
        tables = []
        for k in range(count):
            # Many choices give a user the same subcarriers and the same powers.
            held = (owners == k) @ 2 ** np.arange(subcarriers) + low[k] * 2**subcarriers
            _, first, same = np.unique(held, return_index=True, return_inverse=True)
            power = (low[k, first, None] + np.arange(width)) * (cell["power"] / grid)
            rate = cell["subcarrier_bandwidth"] * bits(snr[k] * (owners[first] == k), power)
            tables.append(np.where(power >= 0, utility(users, k, rate), -np.inf)[same])
        value, split, bound = best_split(tables, steps)
        best = max(best, value.max())
        kept = bound > best
        owners, centre = owners[kept], (low + split)[:, kept]
    return float(best)
