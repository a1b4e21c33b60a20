"""The product-ratio method against demography: each stage on R's input to it, then end to end."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.evaluation import scores
from harness.evaluation.trials import training
from harness.models import curves
from harness.models.curves import Curves
from harness.models.dynamics import poisson_noise
from harness.models.forecast import normal_quantile
from harness.models.joint import coherent
from harness.models.joint.coherent import Coherent, CoherentFit
from harness.models.r.coherent import run_in_r
from harness.timeseries import arfima
from harness.timeseries.arfima import Arfima
from harness.timeseries.arima import Order
from harness.timeseries.arima_search import admissible
from harness.validation.parity import hu, picks
from harness.validation.parity.check import (
    HORIZON,
    Check,
    Excuse,
    interval_gap,
    largest_gap,
    last_years,
    require,
)

_MODEL, _NAME, _YEARS = Coherent(), Coherent.name, 60
_PARTS = ("centre", "components", "scores", "score_means", "score_sds", "picks")
Part = dict[str, Floats]


def product_ratio(surfaces: Sequence[Surface]) -> Iterator[Check]:
    """On the last 60 years, of which ten are held out."""
    past = [training(last_years(each, _YEARS), each.years[-1] - HORIZON) for each in surfaces]
    for each in past:
        require(_MODEL, each)
    smoothed = np.array([hu.smoothed_by_r(each) for each in past])
    yield hu.smoothing(_NAME, past)
    theirs = run_in_r(_MODEL, past, HORIZON)
    product = {name: theirs[f"product_{name}"] for name in _PARTS}
    ratios = [{name: theirs[f"ratio_{name}"][..., i] for name in _PARTS} for i in range(len(past))]
    on_rs_input = coherent.fit_smoothed(_MODEL, past, smoothed)
    gap = _gap(on_rs_input[0].product, product)
    yield Check(_NAME, "product's centre, components and scores", gap, 1e-3)
    gap = max(_gap(fit.ratio, ratio) for fit, ratio in zip(on_rs_input, ratios))
    yield Check(_NAME, "ratios' centres, components and scores", gap, 1e-3)
    in_hus_terms = {
        **product,
        "score_picks": product["picks"],
        "year_weights": np.ones(len(product["scores"])),
    }
    yield from hu.score_models(_NAME, "arima", in_hus_terms)
    yield from _ratio_models(ratios)
    fits = list(_MODEL.fit(Populations(past)))
    yield from _assembly(fits)
    observed = np.array([each.observed_log_rates[:, -HORIZON:] for each in surfaces])
    yield from _end_to_end(fits, in_hus_terms, ratios, np.moveaxis(theirs["mean"], 2, 0), observed)


def _signs(ours: Curves, theirs: Part) -> Floats:
    return np.asarray(np.sign(np.sum(ours.components * theirs["components"], axis=0)))


def _gap(ours: Curves, theirs: Part) -> float:
    signs = _signs(ours, theirs)
    return max(
        largest_gap(ours.centre, theirs["centre"].ravel()),
        largest_gap(ours.components * signs, theirs["components"]),
        largest_gap(ours.scores * signs, theirs["scores"]),
    )


def _refit(series: Floats, pick: Floats) -> Arfima:
    """With R's d and orders, at our optimum nearest to R's coefficients."""
    d, p, q = pick[:3]
    differenced = arfima.differenced(series - series.mean(), d)
    arma = picks.refit_arima(differenced, Order(int(p), 0, int(q), False), pick[3:])
    return Arfima(float(series.mean()), float(d), arma)


def _ratio_models(ratios: list[Part]) -> Iterator[Check]:
    together = {name: np.hstack([each[name] for each in ratios]) for name in _PARTS[2:]}
    series = together["scores"].T
    ours = [arfima.memory(each, Order(0, 0, 0, False), np.zeros(0)) for each in series]
    gap = largest_gap(np.array(ours), rbridge.call("fractional_orders", series=series)["value"])
    yield Check(_NAME, "d of the ratios' scores, with no ARMA", gap, 0.01)
    refits = list(map(_refit, series, together["picks"].T))
    chosen: Any = curves.forecast_scores(series.T, np.ones(len(series.T)), "arfima")
    # R's last refit can end on a root that its own search, like ours, would have set aside.
    behind = [a.aicc() - b.aicc() for a, b in zip(chosen, refits) if admissible(b.arma)]
    note = f"in the {len(behind)} of {len(refits)} where R's has no root near the unit circle"
    yield Check(
        _NAME, "ARFIMA's AICc above R's picks'", max([0, *behind]), hu.AICC_BEHIND, note=note
    )
    means, variances = np.array([each.forecast(HORIZON) for each in refits]).T.swapaxes(0, 1)
    # R leaves the variance uncorrected for the coefficients that it estimated.
    variances = variances * [1 - each.arma.estimated / len(series.T) for each in refits]
    for quantity, gaps in (
        ("ARFIMA forecasts with R's picks", means - together["score_means"]),
        ("ARFIMA standard errors with R's picks", np.sqrt(variances) - together["score_sds"]),
    ):
        gap = largest_gap(gaps / together["score_sds"], np.zeros(1))
        yield Check(_NAME, quantity, gap, 0.02, "max_diff_in_sd")


def _assembly(fits: list[CoherentFit]) -> Iterator[Check]:
    """The model's own forecast, against R's sum of the parts that the other checks cover."""
    observed = np.array([fit.surface.observed_log_rates for fit in fits])
    product = _composed(fits[0].product, observed.mean(axis=0))
    means, intervals = [], []
    for fit, own in zip(fits, observed - observed.mean(axis=0)):
        ratio, ours = _composed(fit.ratio, own), fit.forecast(HORIZON)
        mean = product["mean"] + ratio["mean"]
        squares = product["half_width"] ** 2 + ratio["half_width"] ** 2
        squares += normal_quantile(95) ** 2 * poisson_noise(fit.surface, mean)
        means.append(largest_gap(ours.log_rates, mean))
        intervals.append(interval_gap(ours, np.sqrt(squares)))
    yield Check(_NAME, "forecasts from the parts", max(means), 1e-8)
    yield Check(_NAME, "intervals", max(intervals), 5e-3, "max_rel_diff")


def _composed(part: Curves, observed: Floats) -> dict[str, Any]:
    means, variances = np.array([each.forecast(HORIZON) for each in part.models]).swapaxes(0, 1)
    return rbridge.call(
        "hu_composed",
        observed=observed,
        exposures=np.full(len(observed), 1e300),  # so that there is no Poisson noise
        **{name: getattr(part, name) for name in ("smoothed", "centre", "components", "scores")},
        weights=part.weights,
        means=means,
        variances=variances,
        errors=np.array([each.residuals() for each in part.models]),
    )


def _end_to_end(
    fits: list[CoherentFit], product: Any, ratios: list[Part], reference: Floats, observed: Floats
) -> Iterator[Check]:
    def excess(forecasts: list[Floats]) -> float:
        errors = [scores.mean((each - observed) ** 2) for each in (np.array(forecasts), reference)]
        return float(errors[0] / errors[1]) - 1

    def curves_of(part: Curves, models: list[Any]) -> Floats:
        means = np.array([each.forecast(HORIZON)[0] for each in models])
        return np.asarray(part.centre[:, None] + part.components @ means)

    shared = fits[0].product
    rivals = hu.rivals_of("arima", shared.scores, shared.weights, product, _signs(shared, product))
    behind, refitted = [each.excess() for each in rivals], []
    for fit, ratio in zip(fits, ratios):
        refits = list(map(_refit, fit.ratio.scores.T, ratio["picks"].T))
        chosen: Any = fit.ratio.models
        behind += [mine.aicc() - refit.aicc() for mine, refit in zip(chosen, refits)]
        common = curves_of(shared, [each.theirs for each in rivals])
        refitted.append(common + curves_of(fit.ratio, refits))
    excuse = None
    if max(behind) <= picks.SAME_CRITERION and abs(excess(refitted)) <= hu.ISE_TOLERANCE:
        excuse = Excuse("our score models fit no worse than R's", hu.FLOOR, hu.CEILING)
    ours = excess([fit.forecast(HORIZON, None).log_rates for fit in fits])
    yield Check(_NAME, hu.ISE, ours, hu.ISE_TOLERANCE, "rel_diff", excuse=excuse)
    quantity = "the same ISE, refitted with R's picks"
    yield Check(_NAME, quantity, excess(refitted), hu.ISE_TOLERANCE, "rel_diff")
