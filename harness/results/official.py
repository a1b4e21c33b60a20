"""How the rows are named that set official projections beside the models."""

OFFICIAL, STRAIGHT_LINE = "official projection", "straight line"
# Where a projection's last year of data is not known, it is taken to be each of these many years
# before its revision.
LAGS = (2, 3, 4)


def official_table(lag: int | None) -> str:
    """The lag is None where the last year is known."""
    return "official" if lag is None else f"official-lag-{lag}"
