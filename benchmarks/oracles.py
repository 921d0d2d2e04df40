"""The default solvers against CVXPY, which for `stdma` lists every feasible set."""

from common import solving_seconds, table
from shadowprice import api
from shadowprice.emulator.loading import generate

USERS = {
    "bidding": 20_000,
    "backbone": 5_000,
    "ofdm": 50,
    "end-to-end": 60,
    "spectrum": 20_000,
    "interference": 100,
    "stdma": 64,
}


def main() -> None:
    api.solve(api.load("bidding"), method="cvxpy")  # So that no row pays for the imports.
    rows = []
    for protocol, users in USERS.items():
        scenario = generate(protocol, users, {})
        ours, theirs = solving_seconds(scenario, "default", 3), solving_seconds(scenario, "cvxpy")
        figures = f"{ours:.3f}", f"{theirs:.2f}", f"{theirs / ours:,.1f}"
        rows.append((f"`{protocol}`", f"{users:,}", *figures))
    table("oracles", ("Protocol", "Users", "default, s", "cvxpy, s", "Ratio"), rows)


if __name__ == "__main__":
    main()
