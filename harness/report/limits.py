"""The limits and ticks of a chart's axes."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

# Values this close, relative to their size, differ by rounding alone.
_FLAT = 1e-9
_MARGIN = 0.1


@contextlib.contextmanager
def scaled_to_fit(axes: Any) -> Iterator[None]:
    """Draw within this block. A flat series gets limits of its own, and any other is autoscaled.

    Matplotlib warns if it is left to scale a flat one, which it may do as soon as a band is added.
    """
    axes.set_autoscaley_on(False)
    yield
    low, high = axes.dataLim.intervaly
    if math.isclose(low, high, rel_tol=_FLAT):
        margin = _MARGIN * abs(low) or 1
        axes.set_ylim(low - margin, high + margin)
    else:
        axes.autoscale(axis="y")


def mark_on_floor(axes: Any, places: Sequence[float], colour: str, label: str) -> None:
    """For zeros, which a log scale cannot show. Left out, they make the rest look too high."""
    at_the_bottom = {"transform": axes.get_xaxis_transform(), "clip_on": False}
    axes.plot(places, [0] * len(places), "v", color=colour, ms=4, label=label, **at_the_bottom)


def round_ticks(axes: Any, most: int = 5) -> None:
    """For years, ages or horizons along the bottom, once they are drawn: never 2022.5."""
    first, last = axes.dataLim.intervalx
    if first == last:  # or matplotlib would show a century either side of a single year
        axes.set_xlim(first - 0.9, last + 0.9)
    locator = MaxNLocator(most, integer=True, steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
    axes.xaxis.set_major_locator(locator)
    axes.ticklabel_format(axis="x", useOffset=False)


def plain_log_ticks(axes: Any) -> None:
    """Up the side, as plain numbers and not as powers of ten."""
    low, high = axes.get_ylim()
    wide = LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,))
    axes.yaxis.set_major_locator(wide if high > 8 * low else MaxNLocator(5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
