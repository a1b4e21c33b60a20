"""A heat map on a log scale in plain characters, for a terminal."""

import numpy as np

from harness.report.outline import HeatMap

_SHADES, _MARK = ".:-=+*#@", "?"
_ROWS, _COLUMNS = 12, 70


def in_characters(heat: HeatMap) -> str:
    """Each character is the mean of a few cells, or the mark if most of them are marked."""
    low, high = heat.limits()
    shares = np.log(heat.values / low) / np.log(high / low)
    bands = np.array_split(np.arange(len(shares)), min(_ROWS, len(shares)))
    periods = np.array_split(np.arange(shares.shape[1]), min(_COLUMNS, shares.shape[1]))
    width = min(6, _COLUMNS // len(periods))

    def character(rows: list[int], columns: list[int]) -> str:
        block = np.ix_(rows, columns)
        if heat.marked[block].mean() > 0.5:
            return _MARK
        return _SHADES[min(int(np.nanmean(shares[block]) * len(_SHADES)), len(_SHADES) - 1)]

    lines = [f"{heat.label}: {low:.3g} {_SHADES} {high:.3g}; {_MARK} is empty or zero"]
    for rows in reversed(bands):
        cells = "".join(character(list(rows), list(columns)) * width for columns in periods)
        lines.append(f"{heat.ages[rows[0]]:>5} {cells}")
    first, last = heat.years[0], heat.years[-2]
    ending = f"{last:>{max(5, width * len(periods) - 4)}}" * bool(last > first)
    return "\n".join([*lines, f"{'':6}{first}{ending}"])
