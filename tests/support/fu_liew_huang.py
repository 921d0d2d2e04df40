"""IDGS and CSCR as Fu, Liew and Huang state them, in their letters."""

import numpy as np

from .sinr_models import is_feasible


def relative_gains(model, links):
    """D(γ)·B of (2) and (3)."""
    G = model.gain[np.ix_(links, links)]
    B = G / G.diagonal()[:, None] - np.eye(len(links))
    return np.diag(model.sinr[links]) @ B


def least_powers(model, links):
    """(5)."""
    v = (model.sinr * model.noise / model.gain.diagonal())[links]
    return np.linalg.inv(np.eye(len(links)) - relative_gains(model, links)) @ v


def idgs(model, demand):
    """Algorithm 1."""
    f, matchings = demand.copy(), []
    while links := sorted(np.flatnonzero(f > 0).tolist(), key=lambda i: f[i]):
        E, u = links[:1], f[links[0]]
        for i in reversed(links[1:]):
            if is_feasible(model, [*E, i]):
                E.append(i)
        f[E] -= u
        matchings.append(tuple(sorted(E)))
    return matchings


def cscr(model, omega):
    """Fig. 3, where no links share a node. The last step has no order there, so it has ours."""
    Q = np.flatnonzero(omega > 0).tolist()
    while not is_feasible(model, Q):
        DB = relative_gains(model, Q)
        if max(abs(np.linalg.eigvals(DB))) >= 1:
            Q.pop(np.maximum(DB.sum(axis=0), DB.sum(axis=1)).argmax())
        else:
            Q.pop((least_powers(model, Q) - model.max_power[Q]).argmax())
    for i in np.argsort(-omega, kind="stable").tolist():
        if i not in Q and is_feasible(model, [*Q, i]):
            Q.append(i)
    return tuple(sorted(Q))
