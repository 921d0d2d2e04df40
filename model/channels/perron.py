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
