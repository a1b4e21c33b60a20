"""How R's demography package holds each kind of rates."""

from typing import NamedTuple

from harness.arrays import Floats, Ints
from harness.life.closure import group_middles


class Convention(NamedTuple):
    """Its rates are `per` so many person-years, and its models take this `box_cox` of them."""

    per: int
    box_cox: float
    names_the_middle: bool

    def ages(self, lower_bounds: Ints) -> Floats:
        """The middle of the ages 15-19 is 17."""
        if not self.names_the_middle:
            return lower_bounds.astype(float)
        return group_middles(lower_bounds)


CONVENTIONS = {"mortality": Convention(1, 0.0, False), "fertility": Convention(1000, 0.4, True)}
