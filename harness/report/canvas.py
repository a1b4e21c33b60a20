"""Where a chart is drawn: on the axes that a user gives, or on a figure that shows itself."""

import io
import sys
import threading
from collections import deque
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness import inputs

# Fewer than pyplot warns of. A script that draws thousands of charts must not keep them all.
_MOST_OPEN = 16
_open: deque[Figure] = deque()
# Older versions of matplotlib have no types. This reads alike to a checker with or without them.
_Figure: Any = Figure


class _Chart(_Figure):  # type: ignore[misc]
    def _ipython_display_(self) -> None:
        """As a cell's value it is shown here, and so not a second time as the cell ends."""
        import matplotlib.pyplot as plt
        from IPython.display import display

        if "inline" not in plt.get_backend():
            display(self.canvas)  # a window or a widget shows it
            return
        image = io.BytesIO()
        self.savefig(image, format="png")
        display({"image/png": image.getvalue(), "text/plain": repr(self)}, raw=True)
        plt.close(self)


def new_figure(width: float, height: float) -> Figure:
    """In a notebook, or where pyplot is in use, it is pyplot's too, so that `show` finds it."""
    settings: dict[str, Any] = {"figsize": (width, height), "layout": "constrained"}
    in_ipython = "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None
    has_pyplot = "matplotlib.pyplot" in sys.modules
    if not (in_ipython or has_pyplot) or threading.current_thread() is not threading.main_thread():
        return Figure(**settings)
    import matplotlib.pyplot as plt

    if in_ipython:
        chart: Figure = plt.figure(FigureClass=_Chart, **settings)
        return chart
    if len(_open) >= _MOST_OPEN:
        plt.close(_open.popleft())
    _open.append(plt.figure(**settings))
    return _open[-1]


def given_axes(ax: Any, panels: int) -> list[Any]:
    """One, or one for each of so many `panels`. Empty if `ax` is None."""
    found = [] if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    are_axes = all(isinstance(each, Axes) for each in found)
    if ax is not None and not (are_axes and len(found) in (1, panels)):
        inputs.refuse("ax", ax, "one of matplotlib's Axes" + f", or {panels}" * (panels > 1))
    return found


def grid_of_axes(panels: int, columns: int, headroom: float) -> list[Any]:
    rows = -(-panels // columns)
    figure = new_figure(3.2 * columns, 2.6 * rows + headroom)
    return [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]
