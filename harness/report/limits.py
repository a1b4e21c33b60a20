"""The limits of a chart's vertical axis."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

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
