"""The problem of `ofdm`."""

from ..network.problem import NetworkProblem


class OfdmProblem(NetworkProblem):
    """One cell, and no links. Over rates x, shares s of subcarriers and powers P, all ≥ 0:

        maximise    Σ_k U_k(x_k)
        subject to  x_k ≤ Σ_n s_kn·B·log2(1 + g_kn·P_kn / s_kn)     for each user k, at a price λ_k
                    Σ_kn P_kn ≤ P_max                               at a price μ
                    Σ_k s_kn ≤ 1                                    for each subcarrier n
                    s_kn is 0 or 1                                  unless the cell has `sharing`

    Yang and Jordan, "Downlink User Selection and Resource Allocation for Semi-Elastic Flows in an
    OFDM Cell", (8). It is convex if subcarriers are shared and no U_k is a sigmoid.
    """
