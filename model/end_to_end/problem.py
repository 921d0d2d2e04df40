"""The problem of `end-to-end`."""

from ..network.problem import NetworkProblem


class EndToEndProblem(NetworkProblem):
    """Wired sources and OFDM cells on links. A flow f is a source, or a user on its cell's route.

        maximise    Σ_f U_f(x_f)
        subject to  Σ_{f ∋ l} x_f ≤ c_l                             for each link l, at a price p_l
                    x_k ≤ Σ_n s_kn·B·log2(1 + g_kn·P_kn / s_kn)     for each user k, at a price λ_k
                    Σ_kn P_kn ≤ P_max                               in each cell, at its price μ
                    Σ_k s_kn ≤ 1                                    for each cell's subcarrier n
                    s_kn is 0 or 1                                  unless the cell has `sharing`

    The variables, all ≥ 0, are the rates x, the shares s of subcarriers and the powers P.
    """
