"""Figures fit for print: one colour and one marker for each model, wherever it appears."""

import io
import re
import warnings
import zlib
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from harness.labels import ModelName, legible
from harness.report.agreement import draw_agreement
from harness.report.fonts import make_legible, mend_names
from harness.report.heat_maps import draw_heat_map
from harness.report.limits import mark_on_floor, round_ticks, scaled_to_fit
from harness.report.outline import Agreement, Figure, HeatMap, Line, Panel

# Okabe and Ito's colour-blind-safe palette, extended with Paul Tol's. Markers tell them apart too.
_MODELS = {
    "ensemble": ("#000000", "*"),
    "r-hu": ("#D55E00", "s"),
    "hu": ("#E69F00", "x"),
    "ssa": ("#0072B2", "o"),
    "ssa-vector": ("#56B4E9", "^"),
    "mssa": ("#332288", "v"),
    "lc": ("#009E73", "D"),
    "lee-miller": ("#CC79A7", "P"),
    "bms": ("#882255", "<"),
    "mtv": ("#AA4499", ">"),
    "arima": ("#999933", "p"),
    "lc-poisson": ("#117733", "d"),
    "apc": ("#6699CC", "1"),
    "rh": ("#661100", "2"),
    "cbd": ("#DDCC77", "3"),
    "m6": ("#997700", "4"),
    "m7": ("#CC6677", "8"),
    "plat": ("#EE3377", "H"),
    "coherent": ("#004488", "X"),
    "li-lee": ("#BB5566", "|"),
    "drift": ("#7B3294", "h"),
    "naive": ("#888888", "+"),
}
_OTHER_COLOURS = ("#117733", "#661100", "#6699CC", "#CC6677", "#997700")
_GREY = "#444444"
_FONTS = b"'DejaVu Sans', sans-serif"
# About the width of a phone's screen, so that text keeps its size there.
_PHONE_INCHES = 3.8
_DASHES = {"line": "-", "dashed": "--", "dotted": ":", "points": ""}
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 200,  # of heat maps and clouds of points, each one image
    "svg.fonttype": "none",
    "svg.hashsalt": "harness",  # the same results give the same bytes
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a $ in a user's label is a dollar
}


class Images(NamedTuple):
    svg: bytes
    phone_svg: bytes
    pdf: bytes


def render(figure: Figure | HeatMap | Agreement) -> Images:
    drawer, pdf = _DRAWERS[type(figure)], io.BytesIO()
    with matplotlib.rc_context(_STYLE):
        canvas = drawer(figure)
        svg, phone_svg = _as_svg(canvas), _as_svg(drawer(figure, _PHONE_INCHES))
        # Only as outlines can any font be embedded.
        with matplotlib.rc_context({"pdf.fonttype": 3} if make_legible(canvas) else {}):
            canvas.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Images(svg, phone_svg, pdf.getvalue())


def _as_svg(canvas: Canvas) -> bytes:
    mend_names(canvas)
    svg = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a browser sets these
        canvas.savefig(svg, format="svg", metadata={"Date": None})
    # Six decimals of a point are far finer than any printer, and a third of the file.
    compact = re.sub(rb"(\.\d\d)\d{3,4}(?=[ \")])", rb"\1", svg.getvalue())
    compact = re.sub(rb"\s*\n\s*", b" ", compact)
    # Each label would name a dozen fonts, and a browser needs only the first and a fallback.
    return re.sub(rb"'DejaVu Sans'(, '[^']+')*(, sans-serif)?", _FONTS, compact)


def draw(figure: Figure, narrow_width: float | None = None) -> Canvas:
    """Margins are fixed in inches: automatic layout would triple the time a report takes."""
    columns = 1 if narrow_width else min(figure.columns, len(figure.panels))
    rows = -(-len(figure.panels) // columns)
    width = narrow_width or (8.4 if columns > 1 else 6.0)
    cell_height = 2.3 if narrow_width else min(3.3, max(1.9, 0.78 * width / columns))
    canvas = Canvas()
    legend: dict[str, Any] = {}
    for number, panel in enumerate(figure.panels, 1):
        axes = canvas.add_subplot(rows, columns, number)
        with scaled_to_fit(axes):
            _draw_lines(axes, panel)
        _label_axes(axes, panel)
        if _has_own_legend(figure):
            if axes.get_legend_handles_labels()[0]:
                _legend_above(axes)
        else:
            for handle, label in zip(*axes.get_legend_handles_labels()):
                legend.setdefault(label, handle)
    longest = max(map(len, legend), default=1)
    across = max(1, min(len(legend), int(width / (0.55 + 0.062 * longest))))
    legend_height = 0.19 * -(-len(legend) // across) + 0.1 * bool(legend)
    height = rows * cell_height + legend_height
    canvas.set_size_inches(width, height)
    canvas.subplots_adjust(
        left=0.72 / width,
        right=1 - 0.16 / width,
        top=1 - 0.26 / height,
        bottom=(0.45 + legend_height) / height,
        wspace=0.78 / (width / columns - 0.78),
        hspace=0.72 / (cell_height - 0.72),
    )
    if legend:
        canvas.legend(list(legend.values()), list(legend), loc="lower center", ncol=across)
    return canvas


def _has_own_legend(figure: Figure) -> bool:
    """Where panels show different things in the same colours, one shared legend would mislead."""
    ramps = {tuple(line.label for line in _ramped(panel)) for panel in figure.panels}
    return len(ramps - {()}) > 1


def _legend_above(axes: Any) -> None:
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(axes.get_ylim())
    axes.set_ylim(scale.inverted().transform([low, high + 0.2 * (high - low)]))
    axes.legend(loc="upper center", ncol=3, columnspacing=1, borderaxespad=0)


def _ramped(panel: Panel) -> list[Line]:
    return [line for line in panel.lines if not line.model and line.style == "line"]


def _draw_lines(axes: Any, panel: Panel) -> None:
    ramp = iter(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(_ramped(panel)))))
    several = len({line.model for line in panel.lines if line.model}) > 1
    variants: dict[str, int] = {}
    for line in panel.lines:
        name = ModelName(line.model).base
        colour, marker = _look(name) if name else (_GREY, "")
        if line.style == "band" and len(line.x) == 1:  # an area would have no width
            axes.vlines(line.x, line.y, line.upper, color=colour, alpha=0.18, lw=8)
        elif line.style == "band":
            axes.fill_between(
                line.x, line.y, line.upper, color=colour, alpha=0.18, lw=0, label=line.label
            )
        elif line.style == "bars":
            axes.bar(line.x, line.y, width=0.4, color=colour, label=line.label)
        elif line.style == "floor":
            mark_on_floor(axes, line.x, colour, line.label)
        elif line.style == "hollow":
            axes.plot(line.x, line.y, "o", color=colour, ms=4.5, fillstyle="none", label=line.label)
        elif len(line.x):
            dashes: Any = _DASHES[line.style]
            are_points = line.style == "points" or len(line.x) == 1
            if line.style == "line" and name:
                # The same model again, with other settings.
                seen = variants[colour] = variants.get(colour, -1) + 1
                dashes = (0, (4, 1.2) + (1, 1.2) * seen) if seen else dashes
            axes.plot(
                line.x,
                line.y,
                color=next(ramp) if not name and line.style == "line" else colour,
                linestyle=dashes,
                linewidth=1.2,
                marker=(marker or "o") if are_points else marker * several,
                markersize=3,
                markevery=1 if are_points else max(1, len(line.x) // 10),
                label=re.sub("^_", " _", line.label),  # or the legend would leave it out
            )


def _label_axes(axes: Any, panel: Panel) -> None:
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(panel.title, y=1.0)
    round_ticks(axes)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    low, high = axes.dataLim.intervaly
    if panel.log_y and 0 < 4 * low < high:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,), numticks=7)
        )
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")


def _look(model: str) -> tuple[str, str]:
    other = _OTHER_COLOURS[zlib.crc32(legible(model).encode()) % len(_OTHER_COLOURS)]
    return _MODELS.get(model) or (_MODELS.get(ModelName(model).native, (other,))[0], "X")


_DRAWERS: dict[type, Any] = {Figure: draw, HeatMap: draw_heat_map, Agreement: draw_agreement}
