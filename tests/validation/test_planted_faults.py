"""One fault in each stage of each family, and `validate` must exit 1. A new family joins here."""

import dataclasses
import functools
import pickle

import numpy as np
import pytest

import harness
import rbridge
from harness.actuarial import base_table, completion
from harness.life.annuity import Annuity
from harness.models import arima as arima_model
from harness.models import bms, curves, forecast, hu, lee_carter, mtv, order, random_walk
from harness.models import ssa as ssa_model
from harness.models.gapc import base as gapc_base
from harness.models.gapc import cells as gapc_cells
from harness.models.gapc import engine
from harness.models.gapc import fit as gapc_fit
from harness.models.gapc import projection
from harness.models.joint import coherent, li_lee
from harness.timeseries import arfima, arima, components, ets, holt, splines, ssa, stationarity
from harness.timeseries.random_walk import RandomWalk
from harness.validation.parity import gapc
from harness.validation.parity import lee_carter as parity
from harness.validation.parity.check import Result
from harness.validation.validate import ALL_FAMILIES

pytestmark = pytest.mark.r("StMoMo")
DATA = ("france", "--ages", "55-66", "--years", "1955-2006")
FEW_YEARS = ("france", "--ages", "55-60", "--years", "1945-1968")
PENSIONERS = ("france", "--sex", "male", "--ages", "55-89", "--years", "1970-2000")
SEXES = ("france", "--ages", "40-66", "--years", "1962-2006")
REAL_CALL = rbridge.call


def result(change):
    """Spoils what a function returns."""
    return lambda sound: lambda *args, **named: change(sound(*args, **named))


def arguments(change):
    return lambda sound: lambda *args, **named: sound(*change(*args), **named)


def with_decay(wrong):
    return lambda sound: lambda curves, order, decay: sound(curves, order, wrong)


def fields(**changes):
    def spoil(made):
        changed = {name: change(getattr(made, name)) for name, change in changes.items()}
        return dataclasses.replace(made, **changed)

    return result(spoil)


def always(p, d, q):
    """In place of a search. With d as None, the differences are those that it would have had."""

    def spoil(found):
        order = found.order._replace(p=p, q=q, d=found.order.d if d is None else d)
        return arima.fit(found.sample.series, order)

    return result(spoil)


def short_of_the_maximum(found):
    moved = found.parameters._replace(k=1.001 * found.parameters.k)
    return found._replace(
        parameters=moved, moments=found.moments._replace(fit=found.moments.fit - 0.01)
    )


def with_less_autocorrelation(model):
    return arima.at(model.sample, model.order, 0.5 * model.free)


def drifting_faster(made):
    made.predictor = made.predictor - 2e-5 * np.arange(1, made.predictor.shape[1] + 1)
    return made


def with_another_level(found):
    """The same predictor, off its constraints."""
    if found.a.any():
        return found._replace(
            a=found.a - 0.1 * found.b[:, 0], k=found.k + 0.1 * np.eye(len(found.k), 1)
        )
    return found._replace(g=found.g - 0.1, k=found.k + 0.1 * np.eye(len(found.k), 1))


WIDER = fields(sd=lambda sd: None if sd is None else 1.05 * sd)
HIGHER = fields(log_rates=lambda logs: logs + 0.01)
OBSERVED_JUMP_OFF = fields(_jump_off=lambda _: "observed")
FAULTS = {
    "hu smoothing": (splines, "smooth", result(lambda curves: curves + 0.02)),
    "hu components": (components, "_functional", fields(scores=lambda scores: 1.01 * scores)),
    "hu outliers": (components, "_pursue", result(lambda found: (*found[:2], found[2] * 1e6))),
    "hu weights": (components, "weighted", with_decay(0.12)),
    "hu white noise for scores": (curves, "stepwise", always(0, 0, 0)),
    "hu no search for scores": (curves, "stepwise", always(0, None, 0)),
    "hu smoothing of scores": (ets, "_search", result(lambda found: (0.01, *found[1:]))),
    "hu score forecasts": (ets.Ets, "forecast", result(lambda pair: (1.05 * pair[0], pair[1]))),
    "hu score variances": (arima.Arima, "forecast", result(lambda pair: (pair[0], 1.1 * pair[1]))),
    "hu jump-off": (hu.HUFit, "_forecast", HIGHER),
    "hu intervals": (hu.HUFit, "_forecast", WIDER),
    "hu penalty": (
        splines,
        "_best_shrinkage",
        arguments(lambda *given: (*given[:4], given[4][:1])),
    ),
    "hu pursuit": (components, "pursuit", fields(scores=lambda scores: 1.01 * scores)),
    "hu full search": (curves, "exhaustive", always(0, 0, 0)),
    "hu holt's form": (holt, "with_parameters", arguments(lambda s, given: (s, 0.99 * given))),
    "hu holt's search": (holt, "_MOST", lambda most: (most + 9 * holt._LEAST) / 10),
    "hu order": (order, "integrated_squares", result(lambda errors: 1.1 * errors)),
    "drift jump-off": (random_walk.RandomWalkFit, "_forecast", HIGHER),
    "drift intervals": (random_walk.RandomWalkFit, "_forecast", WIDER),
    "bms breaks": (bms, "trend_breaks", result(lambda found: [1])),
    "lc components": (lee_carter, "leading_direction", result(lambda found: found + 1e-6)),
    "lc adjustment": (lee_carter, "_solve", result(lambda k: k + 0.01)),
    "lc index": (RandomWalk, "forecast", result(lambda pair: (pair[0] + 1e-7, pair[1]))),
    "lc jump-off": (lee_carter.LeeCarter, "fit", OBSERVED_JUMP_OFF),
    "lc intervals": (lee_carter.LeeCarterFit, "_forecast", WIDER),
    "lc level of intervals": (forecast, "normal_quantile", result(lambda z: 2.0)),
    "bms period": (bms, "deviance_ratio", result(lambda ratio: -ratio)),
    "bms components": (lee_carter, "leading_direction", result(lambda found: found + 1e-6)),
    "bms index": (lee_carter, "poisson_index", result(lambda k: k + 1e-4)),
    "bms jump-off": (bms.BMS, "fit", OBSERVED_JUMP_OFF),
    "bms intervals": (lee_carter.LeeCarterFit, "_forecast", WIDER),
    "arima likelihood": (arima, "_log_likelihood", result(lambda value: value - 0.05)),
    "arima search": (arima_model, "exhaustive", always(0, 1, 0)),
    "arima jump-off": (arima_model.ARIMAFit, "_forecast", HIGHER),
    "arima intervals": (arima_model.ARIMAFit, "_forecast", WIDER),
    "mtv trend": (mtv, "detrend", result(lambda parts: (*parts[:2], parts[2] + 1e-4))),
    "mtv components": (mtv, "principal_components", result(lambda b_c: (b_c[0], 1.2 * b_c[1]))),
    "mtv test": (stationarity, "numerator_bias", result(lambda bias: 0.0)),
    "mtv rank": (mtv, "count_stochastic_trends", result(lambda count: count + 1)),
    "mtv score models": (mtv, "exhaustive", always(2, None, 2)),
    "mtv jump-off": (mtv.MTVFit, "_forecast", HIGHER),
    "mtv intervals": (mtv, "_trend_error", result(lambda share: 0 * share)),
}
for family in ("ssa", "mssa"):
    FAULTS |= {
        f"{family} components": (ssa, "eigenvectors", result(lambda vectors: vectors + 1e-7)),
        f"{family} continuation": (ssa, "continue_series", result(lambda ahead: ahead + 1e-7)),
        f"{family} rank": (ssa_model, "choose_ranks", result(lambda r: np.where(r > 1, r - 1, 2))),
        f"{family} jump-off": (ssa_model.SSAFit, "_forecast", HIGHER),
        f"{family} intervals": (ssa_model, "bootstrap_sd", result(lambda sd: 1.01 * sd)),
    }
for family in gapc.MODELS:
    FAULTS |= {
        f"{family} stopping early": (gapc_base, "maximise", result(short_of_the_maximum)),
        f"{family} exposures": (gapc_cells, "counts", result(lambda c: (c[0], 1.001 * c[1]))),
        f"{family} index": (gapc_fit, "Projection", result(drifting_faster)),
        f"{family} jump-off": (gapc_fit.GAPCFit, "_forecast", HIGHER),
        f"{family} intervals": (gapc_fit.GAPCFit, "_forecast", WIDER),
    }
    if family != "cbd":
        FAULTS[f"{family} constraints"] = (engine, "constrained", result(with_another_level))
    if family not in ("lc-poisson", "cbd"):
        spoil = result(lambda parts: (1.01 * parts[0], *parts[1:]))
        FAULTS[f"{family} cohort forecasts"] = (projection, "_continued", spoil)
        FAULTS[f"{family} cohort process"] = (arima, "polished", result(with_less_autocorrelation))
FAULTS |= {
    "coherent smoothing": FAULTS["hu smoothing"],
    "coherent product": (
        coherent,
        "product_and_ratios",
        result(lambda p: (p[0] + 0.01, p[1] - 0.01)),
    ),
    "coherent weights": (components, "weighted", with_decay(0.06)),
    "coherent white noise for the product": (curves, "stepwise", always(0, 0, 0)),
    "coherent white noise for the ratios": (arfima, "stepwise", always(0, 0, 0)),
    "coherent memory": (arfima, "memory", result(lambda d: 0.9 * d)),
    "coherent ratio forecasts": (arfima.Arfima, "forecast", result(lambda p: (1.1 * p[0], p[1]))),
    "coherent ratio variances": (arfima.Arfima, "impulses", result(lambda each: 1.05 * each)),
    "coherent jump-off": (coherent.CoherentFit, "_forecast", HIGHER),
    "coherent intervals": (coherent.CoherentFit, "_forecast", WIDER),
    "li-lee common factor": (li_lee, "summed", lambda _: lambda surfaces: surfaces[0]),
    "li-lee own factor": (li_lee, "_own_terms", result(lambda abk: (*abk[:2], 0.9 * abk[2]))),
    "li-lee memory": (li_lee.LiLeeFit, "memory", lambda _: 1.0),
    "li-lee jump-off": (li_lee.LiLeeFit, "_forecast", HIGHER),
    "li-lee intervals": (li_lee.LiLeeFit, "_forecast", WIDER),
    "annuity jump-off": (
        base_table,
        "rates_in",
        arguments(lambda *given: (*given[:2], given[2] + 1)),
    ),
    "annuity escalation": (
        Annuity,
        "_payments",
        arguments(lambda own, n: (dataclasses.replace(own, escalation=0), n)),
    ),
    "annuity reversion": (
        Annuity,
        "value",
        lambda sound: lambda own, *lives: sound(own, *lives[::-1]),
    ),
    "annuity intervals": (
        completion.Completion,
        "at",
        arguments(lambda own, e, *cells: (own, 1.01 * e, *cells)),
    ),
}


@functools.cache
def _answer(request):
    function, named = pickle.loads(request)
    return REAL_CALL(function, **named)


@pytest.fixture
def validate(run, monkeypatch):
    """R is asked each question once, which makes most of these runs quick."""
    monkeypatch.setattr(rbridge, "call", lambda name, /, **a: _answer(pickle.dumps((name, a))))
    data = {
        "bms": FEW_YEARS,
        "coherent": SEXES,
        **dict.fromkeys([*gapc.MODELS, "annuity"], PENSIONERS),
    }
    return lambda family: run("validate", *data.get(family, DATA), "--models", family)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_each_family_passes_until_a_fault_is_planted(validate, family):
    ran = validate(family)
    assert ran.code == 0 and "passed:" in ran.out, ran.out
    assert f"{family} intervals" in FAULTS and f"{family} jump-off" in FAULTS


def test_cohort_life_expectancy_is_demographys_until_a_fault_is_planted(monkeypatch):
    france = harness.load("france", "female").select((1950, 2000), (0, 100))
    assert parity._cohort_life_expectancy(france).result is Result.OK
    monkeypatch.setattr(completion, "single_years", lambda rates, _: np.roll(rates, 1, axis=1))
    assert parity._cohort_life_expectancy(france).result is Result.BREACH


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_a_breach(validate, monkeypatch, fault):
    owner, name, spoil = FAULTS[fault]
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    ran = validate(fault.split()[0])
    assert ran.code == 1 and "failed:" in ran.out, ran.out
    breached = [line.split()[1] for line in ran.out.splitlines() if "BREACH" in line]
    assert "all" not in breached, "a check must find it, and not a crash"
