"""SSA and multivariate SSA against Rssa."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.ssa import MSSA, SSA, VectorSSA
from harness.timeseries.ssa import Decomposition, Method, decompose, largest_rank
from harness.timeseries.ssa_kernels import NEAR_VERTICAL
from harness.timeseries.ssa_selection import explodes, resampled_years
from harness.validation.parity.check import HORIZON, Check, interval_gap, largest_gap, some_rows

_TOLERANCE, _WIDER_TOLERANCE = 1e-8, 1e-5
# Forecasts divide by 1 - v^2, and magnify rounding errors as it nears zero.
_WELL_CONDITIONED = 0.01
# Past this neither side keeps its digits; what matters is that the model would refuse the forecast.
_ABSURD = 1e4
_NEIGHBOURS = 2
# R takes a fifth of a second to choose one age's rank, and as long for its bootstrap.
_AGES_IN_FULL = 5


def univariate(surface: Surface) -> Iterator[Check]:
    ours, arguments = _both(surface, 0)
    theirs = rbridge.call("rssa_analyse", **arguments)
    ranks = arguments["ranks"]
    computed = {
        "singular_values": ours.singular_values(),
        "reconstructions": np.stack([ours.reconstruct(range(rank)) for rank in ranks], axis=1),
        "w_correlations": ours.w_correlations([[rank - 1] for rank in ranks]),
    }
    # Past a series' own rank (a repaired stretch is a straight line) vectors are rounding error.
    real = computed["singular_values"][:, ranks[-1] - 1] > 1e-6
    for quantity, values in computed.items():
        gap = largest_gap(values[real], theirs[quantity].T[real])
        yield Check("ssa", quantity.replace("_", " "), gap, _TOLERANCE)
    yield from _forecasts("ssa", ours, theirs, ranks)
    yield from _whole_model(SSA(), surface, "recurrent", 0)
    yield from _whole_model(VectorSSA(), surface, "vector", 0)


def multivariate(surface: Surface) -> Iterator[Check]:
    ours, arguments = _both(surface, _NEIGHBOURS)
    theirs = rbridge.call("rssa_multivariate", **arguments, neighbours=_NEIGHBOURS)
    yield from _forecasts("mssa", ours, theirs, arguments["ranks"])
    yield from _whole_model(MSSA(), surface, "recurrent", _NEIGHBOURS)


def _whole_model(model: SSA, surface: Surface, method: Method, neighbours: int) -> Iterator[Check]:
    """The ranks that the model chooses, its forecasts and its intervals, at some ages."""
    fit, series = model.fit(surface), surface.log_rates
    window = min(10, surface.years.size // 2)
    noisy = np.flatnonzero(fit.singular_values()[:, -1] > 1e-6)
    rows = noisy[some_rows(noisy.size, _AGES_IN_FULL)]
    draws = resampled_years(surface.years.size, HORIZON, model.seed)
    regrets, means, half_widths = [], [], []
    for row in rows.tolist():
        first, rank = max(0, row - neighbours), int(fit.ranks[row])
        block = {"series": series[first : row + neighbours + 1], "own": row - first + 1}
        in_r = partial(rbridge.call, **block, window=window, method=method)
        losses = in_r("ssa_rank_losses")["value"]
        regrets.append(_regret(losses, rank))
        means.append(in_r("ssa_continued", ranks=rank, horizon=HORIZON)["value"][:, 0])
        half_widths.append(in_r("ssa_half_widths", rank=rank, draws=draws)["value"])
    ours, note = fit.forecast(HORIZON), f"at {rows.size} ages"
    yield Check(model.name, "loss of the chosen ranks", max(regrets), 1e-6, "max_rel_diff", note)
    gap = largest_gap(ours.log_rates[rows], np.array(means))
    yield Check(model.name, "the model's forecasts", gap, _TOLERANCE, note=note)
    # At the highest ranks some replicates are too near vertical for either side to keep digits.
    tame = fit.ranks[rows] <= max(window - 3, fit.ranks[rows].min())
    gap, note = interval_gap(ours, np.array(half_widths)[tame], rows[tame]), f"at {sum(tame)} ages"
    yield Check(model.name, "intervals", gap, _WIDER_TOLERANCE, "max_rel_diff", note)


def _regret(losses: Floats, rank: int) -> float:
    """How much worse `rank` is than the best. Where all explode, the first is as good as any."""
    if not 1 <= rank <= losses.size:
        return np.inf
    return float(losses[rank - 1] / losses.min() - 1) if rank != losses.argmin() + 1 else 0.0


def _both(surface: Surface, neighbours: int) -> tuple[Decomposition, dict[str, Any]]:
    length = surface.years.size
    window = min(10, length // 2)
    ranks = np.arange(1, largest_rank(length, window) + 1)
    arguments = {"series": surface.log_rates, "window": window, "ranks": ranks, "horizon": HORIZON}
    return decompose(surface.log_rates, window, neighbours), arguments


def _forecasts(model: str, ours: Decomposition, theirs: Any, ranks: Any) -> Iterator[Check]:
    slack = 1 - ours.verticality()[:, : len(ranks)]
    defined = (slack >= NEAR_VERTICAL) & (ours.singular_values()[:, : len(ranks)] > 1e-6)
    methods: tuple[Method, ...] = ("recurrent", "vector")
    for method in methods:
        native, reference = ours.forecast(ranks, HORIZON, method), theirs[method].T
        sound = defined & (slack >= _WELL_CONDITIONED) & ~explodes(ours.series, reference)
        gap = largest_gap(native[sound], reference[sound])
        yield Check(
            model, f"{method} forecasts", gap, _TOLERANCE, note=f"{sound.sum()} ages and ranks"
        )
        absurd = np.abs(reference).max(axis=-1) > _ABSURD
        if (defined & absurd).any():
            missed = np.sum(defined & absurd & ~explodes(ours.series, native))
            note = f"{np.sum(defined & absurd)} in which R's log rates pass {_ABSURD:g}"
            yield Check(model, f"{method} explosions not detected", missed, 0, "count", note)
        if (shaky := defined & ~sound & ~absurd).any():
            scale = np.maximum(1, np.abs(reference[shaky]).max(axis=1, keepdims=True))
            yield Check(
                model,
                f"{method} forecasts, ill-conditioned",
                largest_gap(native[shaky] / scale, reference[shaky] / scale),
                _WIDER_TOLERANCE,
                "max_rel_diff",
                f"{shaky.sum()} that explode or have 1 - v² < {_WELL_CONDITIONED}",
            )
