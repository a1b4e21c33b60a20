"""What the differences between two forecasts look like: another jump-off, drift or age pattern.

At each age a line is fitted to the differences over the years ahead. Its height at the last
observed year is an offset, and its slope a difference in improvement.
"""

import enum
import sys

import numpy as np

from harness.arrays import Floats

# A tilt from nothing at the youngest age is 75% a common shift, and must not pass for one.
_COMMON_SHARE = 0.9
# The chance in a year's deaths makes an offset jagged: its typical second difference over ages is
# more than this much of its size. That of a smooth curve, or of a fault at a few ages, is less.
_JAGGED = 0.05
# A cause with less of the squared differences than this goes unmentioned.
_NOTABLE_SHARE = 0.2


class Cause(enum.Enum):
    JUMP_OFF = "jump-off"
    DRIFT = "drift"
    AGE_PATTERN = "age pattern"
    OTHER = "other"


_LOOKS = {
    Cause.JUMP_OFF: "a different jump-off: they start from other rates, and the gap stays",
    Cause.DRIFT: "a different drift: the gap grows with the years, in step at all ages",
    Cause.AGE_PATTERN: "a different age pattern: the gap has a shape of its own over the ages",
    Cause.OTHER: "something irregular: the gap follows no line over the years",
}


def shares(differences: Floats, reference: Floats) -> dict[Cause, float]:
    """How much of the `differences` from the log rates of `reference` each cause accounts for."""
    steps = np.arange(1.0, differences.shape[1] + 1)
    offsets, slopes = _lines(differences, steps)
    _, improvements = _lines(reference, steps)
    level, trend = np.outer(offsets, np.ones_like(steps)), np.outer(slopes, steps)
    is_jump_off = _is_common(offsets, improvements) or _is_jagged(offsets)
    parts = {cause: np.zeros_like(differences) for cause in Cause if cause is not Cause.OTHER}
    parts[Cause.JUMP_OFF if is_jump_off else Cause.AGE_PATTERN] += level
    parts[Cause.DRIFT if _is_common(slopes, improvements) else Cause.AGE_PATTERN] += trend
    # A level and a trend may cancel, so they share only what they explain together.
    explained = min(_squares(level + trend) / _squares(differences), 1.0)
    total = sum(map(_squares, parts.values()))
    found = {cause: explained * _squares(part) / total for cause, part in parts.items()}
    return found | {Cause.OTHER: 1 - explained}


def described(found: dict[Cause, float], horizon: int) -> str:
    notable = [cause for cause in Cause if found[cause] >= _NOTABLE_SHARE]
    first, *others = sorted(notable, key=lambda cause: -found[cause])
    said = f"It looks like {_LOOKS[first]} ({found[first]:.0%} of the difference)."
    said += "".join(f" There is also {_LOOKS[each]} ({found[each]:.0%})." for each in others)
    return said + " One year cannot tell a drift from a jump-off." * (horizon == 1)


def _squares(grid: Floats) -> float:
    """Never quite zero, so that it can be divided by."""
    return float(np.sum(grid**2)) + sys.float_info.min


def _lines(grid: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Each age's value at step zero, and its slope."""
    if steps.size == 1:
        return grid[:, 0], np.zeros(len(grid))
    slopes, offsets = np.polyfit(steps, grid.T, 1)
    return offsets, slopes


def _is_common(by_age: Floats, improvements: Floats) -> bool:
    """The same at all ages, or in proportion to their improvements, as when an index moves."""
    return any(
        (by_age @ shape) ** 2 > _COMMON_SHARE * (by_age @ by_age) * (shape @ shape)
        for shape in (np.ones_like(by_age), improvements)
    )


def _is_jagged(by_age: Floats) -> bool:
    if by_age.size < 3:
        return False
    return bool(np.median(np.abs(np.diff(by_age, 2))) > _JAGGED * np.sqrt(np.mean(by_age**2)))
