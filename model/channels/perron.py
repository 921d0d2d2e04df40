"""What Perron and Frobenius say about links that interfere. A gain's row is its receiver."""

import numpy as np

from ..arrays import Floats, Ints


def crosstalk(gain: Floats) -> Floats:
    """The gains between different links: G with a diagonal of 0."""
    return gain * (1 - np.eye(len(gain)))


def solve_or_nan(matrix: Floats, vector: Floats) -> Floats:
    try:
        return np.linalg.solve(matrix, vector).astype(float)
    except np.linalg.LinAlgError:
        return np.full_like(vector, np.nan)


@np.errstate(all="ignore")
def least_powers(gain: Floats, sinr: Floats | float, noise: Floats) -> Floats | None:
    """The least powers that meet all targets over a positive noise, or None if there are none.

        (I - D·crosstalk(G))·P = D·noise,   D = diag(SINR_i / G_ii)

    They exist if and only if the Perron eigenvalue of D·crosstalk(G) is below 1, which is when this
    system has a positive solution.
    """
    needed = sinr / gain.diagonal()
    power = solve_or_nan(np.eye(len(gain)) - needed[:, None] * crosstalk(gain), needed * noise)
    return power if np.all((power > 0) & (power < np.inf)) else None


@np.errstate(all="ignore")
def visits(moves: Floats, leaves: Floats, arrivals: Floats) -> Floats:
    """The v with v = movesᵀ·v + arrivals, where each row of `moves` sums to 1 - leaves.

    This is the elimination of Grassmann, Taksar and Heyman, "Regenerative Analysis and Steady State
    Distributions for Markov Chains". It never subtracts, so the smallest entry is as exact as the
    largest. If nothing arrives or leaves, v is the left Perron vector, with a last entry of 1.
    """
    size = len(moves)
    chain = np.block([[moves, leaves[:, None]], [arrivals, 0]])
    last = size if leaves.any() else size - 1
    for k in range(last):
        chain[k + 1 :, k] /= chain[k, k + 1 :].sum()
        chain[k + 1 :, k + 1 :] += np.outer(chain[k + 1 :, k], chain[k, k + 1 :])
    count = np.zeros(size + 1)
    count[last] = 1
    for k in reversed(range(last)):
        count[k] = count[k + 1 :] @ chain[k + 1 :, k]
    return count[:size]


def perron(matrix: Floats) -> tuple[float, Floats]:
    """The Perron eigenvalue and its right vector, which sums to 1."""
    values, vectors = np.linalg.eig(matrix)
    largest = np.real(values).argmax()
    vector = np.abs(vectors[:, largest])
    return float(np.real(values[largest])), vector / vector.sum()


def groups(cross: Floats, connection: str = "strong") -> list[Ints]:
    """The connected components of the graph of who interferes with whom."""
    if np.count_nonzero(cross) == len(cross) * (len(cross) - 1) > 0:
        return [np.arange(len(cross))]
    from scipy.sparse.csgraph import connected_components  # It is slow to import.

    count, labels = connected_components(cross > 0, connection=connection)
    return [np.flatnonzero(labels == label) for label in range(count)]
