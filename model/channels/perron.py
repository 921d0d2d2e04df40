"""What Perron and Frobenius say about links that interfere. A gain's row is its receiver."""

import numpy as np

from ..arrays import Floats, Ints


def crosstalk(gain: Floats) -> Floats:
    return gain * (1 - np.eye(len(gain)))


@np.errstate(all="ignore")
def least_powers(gain: Floats, sinr: Floats | float, noise: Floats) -> Floats | None:
    """The least powers that meet all targets over a positive noise, or None if there are none.

    They exist just when the Perron eigenvalue of the relative gains is below 1, and that is just
    when this linear system has a positive solution.
    """
    needed = sinr / gain.diagonal()
    try:
        power = np.linalg.solve(
            np.eye(len(gain)) - needed[:, None] * crosstalk(gain), needed * noise
        )
    except np.linalg.LinAlgError:
        return None
    return power.astype(float) if np.all((power > 0) & (power < np.inf)) else None


def perron(matrix: Floats) -> tuple[float, Floats]:
    """The Perron eigenvalue and its right vector, which sums to 1."""
    values, vectors = np.linalg.eig(matrix)
    largest = np.real(values).argmax()
    vector = np.abs(vectors[:, largest])
    return float(np.real(values[largest])), vector / vector.sum()


def groups(cross: Floats, connection: str = "strong") -> list[Ints]:
    """The sets of links in which each disturbs each other, directly or through the others."""
    if np.count_nonzero(cross) == len(cross) * (len(cross) - 1) > 0:
        return [np.arange(len(cross))]
    from scipy.sparse.csgraph import connected_components  # It is slow to import.

    count, labels = connected_components(cross > 0, connection=connection)
    return [np.flatnonzero(labels == label) for label in range(count)]
