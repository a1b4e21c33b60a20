"""The library takes what people type or says what it wants, and its help can be stood on."""

import inspect
import re
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import pytest
import support

import harness
import rbridge
from harness.models.base import label
from harness.models.registry import BUILTIN, JOINT, NATIVE
from harness.models.settings import Within, Years

SURFACE = support.population(ages=range(75, 92), years=range(1980, 2000))
FORECAST = harness.Drift().fit(SURFACE).forecast(3)
ODD = [None, "text", -1, 1.5, np.nan, [], ["a", 1], (None, None), {"a": 1}, object(), np.ones(3)]
# Any text names a folder to draw a report in, or a machine to call.
SLOW_AS_TEXT = ("report", "out", "scheduler")


@pytest.mark.parametrize(
    "years, first, last",
    [
        (range(1985, 1991), 1985, 1990),
        (range(1985, 1987), 1985, 1986),
        ((1990, None), 1990, 1999),
        ([None, 1985], 1980, 1985),
        (np.arange(1985, 1991), 1985, 1990),
        (np.int64(1990), 1990, 1990),
        ("1990-", 1990, 1999),
    ],
)
def test_years_in_any_usual_form(years, first, last):
    assert SURFACE.select(years).years.tolist() == list(range(first, last + 1))


def test_years_with_gaps_are_not_taken_for_a_range():
    with pytest.raises(harness.InputError, match="leave gaps"):
        SURFACE.select(range(1980, 2000, 5))


@pytest.mark.parametrize(
    "origins, meant",
    [
        (1990, [1990]),
        ((1990, 1995), [1990, 1995]),
        ((1997, None), [1997, 1998]),
        ("1990-1992", [1990, 1991, 1992]),
        (iter([1990]), [1990]),
    ],
)
@pytest.mark.filterwarnings("ignore::harness.DataWarning")
def test_one_model_and_origins_in_any_usual_form(origins, meant):
    results = harness.backtest(SURFACE, "lc:adjust=none", 1, origins, baseline=harness.LeeCarter())
    assert results["origin"].dropna().unique().tolist() == meant
    assert {type(value) for value in [*results["status"], *results["model"]]} == {str}


def test_a_sheet_by_position():
    frame = SURFACE.to_frame().drop(columns="rate")
    with pd.ExcelWriter("two.xlsx") as book:
        frame.to_excel(book, sheet_name="north", index=False)
        frame.query("year < 1990").to_excel(book, sheet_name="2024", index=False)
    assert [harness.load("two.xlsx", sheet=s).years[-1] for s in (0, 1, 2024)] == [1999, 1989, 1989]
    with pytest.raises(harness.InputError, match="no sheet 2; .*--sheet north, from: 'north'"):
        harness.load("two.xlsx", sheet=2)


def test_a_negative_sd_is_refused():
    with pytest.raises(harness.InputError, match="sd cannot be negative"):
        harness.Forecast(SURFACE, FORECAST.log_rates, sd=-0.1)


def calls():
    """Each public function, with arguments that work."""
    ssa = harness.SSA().fit(SURFACE)
    grids = {"ages": SURFACE.ages, "years": SURFACE.years, "rates": SURFACE.rates}
    yield harness.load, {"source": SURFACE.to_frame()}
    yield harness.model, {"spec": "lc"}
    yield harness.backtest, {"data": SURFACE, "models": "naive", "origins": 1995}
    quick = {"data": SURFACE, "horizon": 1}
    yield harness.project, {**quick, "model": "naive"}
    yield harness.compare, {**quick, "models": "naive", "origins": 1995}
    yield harness.inspect, {"data": SURFACE}
    yield harness.regress, {"old": "old", "new": "new"}
    yield harness.fit, {"model": "naive", "data": SURFACE}
    yield harness.Surface, grids
    yield harness.Forecast, {"history": SURFACE, "log_rates": FORECAST.log_rates, "sd": 0.1}
    yield SURFACE.pool, {"age": 85}
    yield ssa.forecast, {"horizon": 2}
    yield ssa.reconstruct, {"group": [0]}
    yield ssa.w_correlations, {"groups": [[0], [1]]}
    for method in ("select", "life_table", "life_expectancy", "plot"):
        yield getattr(SURFACE, method), {}
    for method in ("interval", "closed", "life_table", "life_expectancy", "plot"):
        yield getattr(FORECAST, method), {}
    lifetime = harness.Drift().fit(SURFACE).forecast(2)
    yield lifetime.annuity, {"age": 80, "interest": 3, "paths": 2}
    yield lifetime.converging, {"rate": 1.5}
    yield lifetime.annuity, {"age": 80, "interest": 3, "paths": 2, "reversion": 50}
    yield lifetime.rebased, {"table": {80: 0.05, 81: 0.06}, "year": 1995}
    yield lifetime.improvements, {}
    yield partial(harness.Relative, SURFACE), {}
    yield lifetime.cohort_life_table, {}
    yield lifetime.generational_table, {}
    yield SURFACE.skip, {"years": 1990}
    yield SURFACE.weigh, {"weights": {1990: 0.5}}
    for name in NATIVE:
        yield type(harness.model(name)), {}
        yield harness.model(name).fit, {"surface": SURFACE}


def test_no_argument_gets_a_raw_error():
    raw = []
    for function, usual in calls():
        for name in inspect.signature(function).parameters:
            for value in ODD if name not in SLOW_AS_TEXT else ODD[2:]:
                try:
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore")
                        function(**{**usual, name: value})
                except harness.HarnessError as error:
                    assert "\n" not in str(error)
                except Exception as error:
                    raw.append(f"{function}({name}={value!r}): {error!r}")
    assert raw == []


def documented():
    for package in (harness, rbridge):
        yield from (getattr(package, name) for name in package.__all__)
    yield from (type(harness.model(name).fit(SURFACE)) for name in NATIVE)


@pytest.mark.parametrize("thing", dict.fromkeys(documented()), ids=lambda thing: thing.__name__)
def test_help_names_every_parameter_and_what_comes_back(thing):
    def check(function, parameters):
        text = function.__doc__ or ""
        assert text and not re.fullmatch(r"\w+\(.*\)", text), function  # as dataclasses make up
        public = [name for name in parameters if name != "self" and not name.startswith("_")]
        assert [name for name in public if name not in text] == [], function
        assert not inspect.isfunction(function) or "Returns:" in text, function

    is_made_by_users = thing.__name__ in harness.__all__ and hasattr(thing, "__dataclass_fields__")
    has_parameters = inspect.isfunction(thing) or is_made_by_users
    check(thing, inspect.signature(thing).parameters if has_parameters else ())
    for name, member in inspect.getmembers(thing) if inspect.isclass(thing) else ():
        if not name.startswith("_") and isinstance(member, property):
            check(member, ())
        elif not name.startswith("_") and inspect.isfunction(member):
            check(member, inspect.signature(member).parameters)


@pytest.mark.parametrize("name", BUILTIN)
def test_every_fit_has_a_summary(name):
    data = (support.sexes if name in JOINT else support.population)(ages=range(70, 90))
    summary = harness.model(name).fit(data).summary()
    assert repr(summary).splitlines()[0].split() == ["Model", name]
    assert "TST" in summary and len(summary.splitlines()) > 3


def test_a_summary_states_what_was_estimated():
    line = support.from_logs(np.outer([1, 3], -0.01 * np.arange(20)) - 4)
    summary = harness.LeeCarter().fit(line).summary()
    assert "100.0%" in summary and "mean -0.04," in summary


@dataclass(frozen=True)
class EveryKind(harness.Naive):
    name: ClassVar[str] = "every"
    share: Annotated[float, Within(0, 1)] = 0.5
    flag: bool = False
    skip: Years | None = None


def test_settings_may_be_floats_booleans_and_years():
    made = EveryKind(np.float64(0.25), "true", range(2020, 2022))
    assert made == EveryKind(0.25, True, "2020-2021") == EveryKind(0.25, np.True_, [2020, 2021])
    assert label(made) == "every:share=0.25:flag=true:skip=2020-2021"
    for setting, value in [("share", 1), ("flag", 2), ("skip", (2021, 2020)), ("share", True)]:
        with pytest.raises(harness.InputError, match=f"every: {setting} cannot be"):
            EveryKind(**{setting: value})


def test_a_users_settings_are_read_by_their_annotations(monkeypatch, tmp_path):
    (tmp_path / "annotated.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass\n"
        "class Mine:\n"
        "    flag: bool; years: tuple[int, int]; word: str\n"
        "    def fit(self, surface): ...\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    made = harness.model("annotated:Mine:flag=false:years=1980-1990:word=false")
    assert (made.flag, made.years, made.word) == (False, (1980, 1990), "false")


def test_the_decay_of_weighted_hu_is_a_setting():
    fit = harness.model("hu:variant=weighted:decay=0.25").fit(SURFACE)
    assert fit.weights[-2] / fit.weights[-1] == pytest.approx(0.75)
    with pytest.raises(harness.InputError, match="add variant=weighted"):
        harness.HU(decay=0.25)


def test_an_estimated_decay_is_the_best_in_a_backtest_on_the_training_years():
    def decay(turn):
        """The age pattern of progress changes in the year `turn`."""
        ages, years = np.linspace(0, 1, 12)[:, None], np.arange(45)
        noise = np.random.default_rng(0).normal(0, 0.01, (12, 45))
        logs = -4 - 0.02 * years * ages - 0.04 * np.maximum(years - turn, 0) * (1 - ages) + noise
        surface = harness.Surface(range(12), 1950 + years, np.exp(logs), np.full(logs.shape, 1e6))
        *fixed, estimated = (
            harness.HU("weighted", 1, decay=each, smooth=False)
            for each in (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, "estimated")
        )
        ranks = harness.backtest(surface, fixed, 1).query("metric == 'rank' and population != ''")
        best = fixed[ranks["value"].argmin()].decay
        assert estimated.fit(surface).decay == best
        return best

    assert decay(turn=99) < decay(turn=25)


def test_provenance_is_a_type_and_not_a_wording():
    @dataclass
    class Boasting:
        def fit(self, surface):
            self.surface = surface
            return self

        def forecast(self, horizon, level):
            return harness.Forecast(self.surface, self.surface.log_rates[:, -1:], note="live R")

    assert set(harness.backtest(SURFACE, Boasting(), 1, 1995)["note"]) == {"", "to Boasting"}
    france = harness.load("france").select((1900, 1999), (0, 100))
    forecast = harness.model("r-hu", r="recorded").fit(france).forecast(1)
    assert forecast.provenance is harness.Provenance.RECORDED_R
