"""Interference prices over the embedded broker, by the number of users."""

from common import shadowprice, table


def main() -> None:
    rows = []
    for users in (25, 50, 100, 200):
        row = shadowprice("stress", "--protocol", "interference", "--users", users)
        each = row["messages"] / row["rounds"] / users
        rows.append((users, row["status"], row["rounds"], f"{each:.2f}", f"{row['seconds']:.1f}"))
    table(
        "interference", ("Users", "Status", "Rounds", "Publishes a round and user", "Seconds"), rows
    )


if __name__ == "__main__":
    main()
