"""Our numbers against the published ones, on one pair of axes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from harness.report.outline import Agreement

# Okabe and Ito's palette with Paul Tol's; the markers, one fewer, tell further papers apart.
_COLOURS = "#0072B2 #56B4E9 #AA4499 #882255 #999933 #D55E00 #E69F00 #000000 #009E73".split()
_MARKERS = "osD^v<>p"
# Smaller numbers, zero among them, are drawn at this edge.
_SMALLEST = 2e-4


def draw_agreement(chart: Agreement, narrow_width: float | None = None) -> Canvas:
    """Sizes on log scales. A number of the wrong sign is a cross."""
    canvas = Canvas(figsize=(narrow_width or 5.4, 4.5), layout="constrained")
    axes = canvas.add_subplot()
    keys, largest = [], 1.0
    for index, cloud in enumerate(chart.clouds):
        colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
        signed, hollow = np.array([cloud.published, cloud.ours]), np.array(cloud.hollow)
        sizes, opposed = np.maximum(np.abs(signed), _SMALLEST), signed.prod(axis=0) < 0
        largest = max(largest, sizes.max())
        # The crowded clouds go underneath.
        layer = 2 + 1 / hollow.size
        look: dict[str, Any] = {"color": colour, "ms": 3, "mew": 0.6, "ls": "", "zorder": layer}
        for chosen, shape, fill in (
            (~hollow & ~opposed, marker, "full"),
            (hollow & ~opposed, marker, "none"),
            (opposed, "x", "full"),
        ):
            axes.plot(*sizes[:, chosen], shape, fillstyle=fill, alpha=0.6, rasterized=True, **look)
        keys.append(Line2D([], [], color=colour, marker=marker, ms=4, ls="", label=cloud.label))
    grey: dict[str, Any] = {"color": "#444444", "ms": 4, "ls": ""}
    keys.append(Line2D([], [], marker="o", fillstyle="none", label="with hindsight", **grey))
    keys.append(Line2D([], [], marker="x", label="opposite signs", **grey))
    limits = (_SMALLEST / 1.5, 1.5 * largest)
    axes.plot(limits, limits, color="#444444", lw=0.6, zorder=4)
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits)
    axes.set(xlabel="Published, in size; zero is at the edge", ylabel="Ours, in size")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    axes.legend(handles=keys, loc="upper left", fontsize=7.5, labelspacing=0.3, handletextpad=0.2)
    return canvas
