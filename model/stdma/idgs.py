"""Increasing Demand Greedy Scheduling (IDGS), which gives column generation its first sets.

Fu, Liew and Huang, Algorithm 1. While some link has demand d left:

    k ← the link with the least demand left
    S ← {k}, and then each other link that keeps S feasible, the largest demand first
    d_l ← d_l - d_k for l ∈ S
"""

from ..arrays import Floats
from .feasible_sets import Members, SinrModel, descending


def idgs(model: SinrModel, demand: Floats) -> list[Members]:
    left, sets = demand.astype(float), []
    while len(waiting := descending(left, left > 0)):
        lightest = waiting.item(-1)
        sets.append(model.extended((lightest,), waiting[:-1]))
        left[list(sets[-1])] -= left[lightest]
    return sets
