"""Every command is a function: the same options, the same numbers, and one kind of result."""

import inspect
import io
import json
import typing
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from pandas.testing import assert_frame_equal

import harness
from harness.cli import commands
from harness.data.extract import DataOptions
from harness.execution.running import RunOptions
from harness.keywords import RENAMED, SWITCHES, in_keywords

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
FUNCTIONS = {"forecast": harness.project, "inspect": harness.inspect, "compare": harness.compare}
FUNCTIONS |= {name: getattr(harness, name) for name in ("validate", "reproduce", "regress")}
OLD = {"ages": range(60, 101), "years": range(1985, 2010)}
SURFACE, SEXES = support.population(**OLD), support.sexes(**OLD)
QUICK = {"model": "drift", "horizon": 2}


def options_of(command):
    return [each for each in commands.commands[command].params if each.opts[0].startswith("--")]


@pytest.mark.parametrize("command", FUNCTIONS)
def test_each_option_is_a_typed_keyword_with_the_same_default(command):
    parameters = inspect.signature(FUNCTIONS[command]).parameters
    for option in options_of(command):
        flag = option.opts[0].removeprefix("--")
        assert option.name == RENAMED.get(flag, flag.replace("-", "_"))
        assert (flag in SWITCHES) == bool(option.is_flag), flag
        keyword = parameters[option.name]
        assert keyword.kind is keyword.KEYWORD_ONLY and keyword.annotation is not keyword.empty
        if isinstance(option.default, (str, int, float)) and flag not in ("out", "model"):
            assert keyword.default == option.default, flag
    named = {each.name for each in parameters.values() if each.kind is each.KEYWORD_ONLY}
    assert named - {each.name for each in options_of(command)} <= {"executor"}


def test_a_type_checker_is_told_of_every_shared_keyword():
    own = inspect.signature(harness.validate.__wrapped__).parameters
    shared = inspect.signature(harness.validate).parameters.keys() - own
    assert shared == {*DataOptions.__annotations__, *RunOptions.__annotations__}


@pytest.mark.parametrize(
    "flags, keywords, table",
    [
        ("", {}, "rates"),
        ("--at 65-66", {"at": (65, 66)}, "life_expectancy"),
        ("--cohort --at 65,80", {"cohort": True, "at": [65, 80]}, "cohort_life_expectancy"),
        ("--life-table --ages 60-90+", {"life_table": True, "ages": "60-90+"}, "life_table"),
        ("--life-table --cohort", {"life_table": True, "cohort": True}, "cohort_life_table"),
        ("--improvements", {"improvements": True}, "improvements"),
        (
            "--annuity --interest 3% --quantile 90,99 --reversion 50 --skip-years 2000-2001",
            dict(
                annuity=True, interest=3, quantiles=(90, 99), reversion=50, skip_years=(2000, 2001)
            ),
            "annuity",
        ),
    ],
)
@pytest.mark.parametrize("sex", ["male", "female,male"])
def test_project_gives_the_commands_table_and_writes_its_file(run, flags, keywords, table, sex):
    SEXES.to_frame().drop(columns=["rate", "population"]).to_csv("two.csv", index=False)
    ran = run(
        "forecast", "two.csv", "--sex", sex, "--model", "drift", "--horizon", 2, *flags.split()
    )
    result = harness.project("two.csv", sex=sex, **QUICK, **keywords)
    printed = pd.read_csv(io.StringIO(ran.out))
    assert_frame_equal(result.tables[table], printed, check_dtype=False, rtol=1e-9)
    result.write("again.csv")
    assert result.ok and Path("again.csv").read_text() == ran.out


def test_a_surface_a_frame_and_populations_are_data_too():
    expected = harness.Drift().fit(SURFACE).forecast(2).closed().to_frame()
    for data in (SURFACE, SURFACE.to_frame().drop(columns="rate")):
        assert_frame_equal(harness.project(data, **QUICK).tables["rates"], expected)
    both = harness.project(SEXES, **QUICK).tables["rates"]
    men = harness.project(SEXES, sex="male", **QUICK).tables["rates"]
    assert_frame_equal(both.query("sex == 'male'").reset_index(drop=True), men)
    for wrong, words in [({"sex": "male"}, "no male data"), ({"by": "region"}, "one population")]:
        with pytest.raises(harness.InputError, match=words):
            harness.project(SURFACE, **QUICK, **wrong)


def test_populations_that_could_not_be_told_apart_are_refused():
    for data, words in [([SURFACE, SURFACE], "there twice"), ({"usa": SURFACE}, "dict is no")]:
        with pytest.raises(harness.InputError, match=words):
            harness.project(data, **QUICK)


def test_numpys_numbers_reach_the_manifest():
    numbers = {"horizon": np.int64(1), "origins": np.arange(2005, 2007), "level": np.float32(80)}
    harness.compare(SURFACE, models="naive", out="out", **numbers)
    assert json.loads(Path("out/manifest.json").read_text())["settings"]["horizon"] == 1


def test_a_reference_a_yield_curve_and_a_base_table_may_be_in_memory():
    scheme = support.population(**OLD, people=2000, seed=1)
    curve, q = pd.Series({1: 2.0, 30: 4.0}), pd.Series(0.01 * 1.1 ** np.arange(41), range(60, 101))
    basis = {"yield_curve": curve, "base_table": q, "base_year": 2009}
    result = harness.project(scheme, **QUICK, reference=SURFACE, annuity=True, **basis)
    forecast = harness.Relative(SURFACE, "drift").fit(scheme).forecast(2).rebased(q, 2009)
    assert_frame_equal(result.tables["annuity"], forecast.annuity(65, curve.to_dict()))
    with pytest.raises(harness.InputError, match="each term in years once"):
        forecast.annuity(65, pd.Series([2.0, 3.0]))  # a default index is no list of terms


@pytest.mark.parametrize(
    "years, meant",
    [
        ((1995, 1998), [1995, 1996, 1997, 1998]),
        ([1995, 1998], [1995, 1998]),
        (range(1995, 1998), [1995, 1996, 1997]),
        ("1995,1997-1998", [1995, 1997, 1998]),
        (1995, [1995]),
    ],
)
def test_a_pair_a_list_and_a_range_mean_the_same_everywhere(years, meant):
    results = harness.compare(SURFACE, models="naive", horizon=1, origins=years).tables["results"]
    assert results["origin"].dropna().unique().tolist() == meant
    skipped = harness.project(SURFACE, **QUICK, skip_years=years).tables["rates"]
    assert_frame_equal(skipped, harness.project(SURFACE.skip(meant), **QUICK).tables["rates"])
    if meant == list(range(meant[0], meant[-1] + 1)):
        assert harness.inspect(SURFACE, years=years).tables["results"]["origin"].tolist() == meant
    else:
        with pytest.raises(harness.InputError, match="leave gaps"):
            harness.inspect(SURFACE, years=years)


def test_with_out_only_the_notes_are_kept():
    result = harness.project(SEXES, **QUICK, at=65, out="both.csv")
    assert result.tables == {} and result.paths is None and result.notes
    assert len(pd.read_csv("both.csv")) == 2 * 2
    with pytest.raises(harness.InputError, match="without out="):
        result.write("again.csv")


def test_paths_are_the_commands_and_are_drawn_only_when_read(run):
    SURFACE.to_frame().drop(columns="rate").to_csv("one.csv", index=False)
    run("forecast", "one.csv", "--model", "drift", "--horizon", 2, "--paths", 3, "--out", "p.npz")
    result = harness.project("one.csv", **QUICK, paths=3)
    result.write("q.npz")
    for rates in (result.paths.rates, np.load("q.npz")["rates"]):
        assert np.array_equal(rates, np.load("p.npz")["rates"])
    assert harness.project(SEXES, **QUICK, paths=10**6).paths["male"].count == 10**6


def test_a_workbook_keeps_its_sheets_names_and_a_csv_holds_one_table():
    result = harness.project(SURFACE, **QUICK, life_expectancy=True, life_table=True)
    result.write("all.xlsx")
    sheets = ["rates", "life table", "period life expectancy", "about"]
    assert list(pd.read_excel("all.xlsx", sheet_name=None)) == sheets
    with pytest.raises(harness.InputError, match='one table.* out="FILE.xlsx"'):
        result.write("all.csv")


def test_a_report_comes_later_and_says_which_call_made_it():
    harness.project(SURFACE.select(ages=(60, 62)), **QUICK).report("later")
    assert "horizon=2)" in Path("later/report.md").read_text().replace("\\", "")
    assert Path("later/forecast.xlsx").exists()


def test_compare_and_regress_from_python(run):
    def compared(**options):
        return harness.compare(SURFACE, models=["lc", harness.Naive()], horizon=2, **options)

    result = compared()
    expected = harness.backtest(SURFACE, ["lc", "naive"], 2)
    assert_frame_equal(result.tables["results"], expected)
    result.report("old")
    result.write("results.xlsx")
    assert len(pd.read_excel("results.xlsx")) == len(expected) and "naive" in repr(result)
    assert compared(out="same").tables == {} and harness.regress("old", "same").ok
    compared(level=80, out="moved")
    moved = harness.regress("old", "moved")
    assert not moved.ok and "coverage" in set(moved.tables["results"]["metric"])
    assert run("regress", "old", "moved").code == 1


def test_reproduce_from_python():
    results = harness.reproduce("lc-us", r="recorded").tables["results"]
    assert results["published"].notna().any() and set(results["study"]) == {"lc-us"}


def test_ok_and_failures_follow_the_exit_code():
    absurd = harness.Surface(SURFACE.ages, SURFACE.years, SURFACE.rates[::-1])
    assert not harness.inspect(absurd).ok and harness.inspect(absurd, force=True).ok
    short = harness.Populations({"long": SURFACE, "short": SURFACE.select(years=2009)})
    with pytest.warns(harness.DataWarning, match="left out"):
        result = harness.project(short, **QUICK)
    assert not result.ok and list(result.failures) == [("short", "total")]
    troubled = harness.compare(
        SURFACE, models=["naive", support.Troubled("raises", 2000)], horizon=1
    )
    [(key, error)] = troubled.failures.items()
    assert troubled.ok and key[:2] == ("TST", "total") and "on purpose" in str(error)


def test_functions_store_no_fits_unless_asked_and_notes_keep_their_kind_in_the_store(capsys):
    def notes(**options):
        result = harness.project(SEXES, **QUICK, long_term_rate=0.01, at=65, **options)
        return [(note.kind, note) for note in result.notes]

    fresh = notes()
    assert not (harness.files.cache_folder() / "fits").exists()
    assert notes(store=True) == fresh == notes(store=True)
    assert len(list((harness.files.cache_folder() / "fits").rglob("*.npz"))) == 2
    assert {kind for kind, _ in fresh} == {"fact", "assumption", "doubt"}
    assert all(isinstance(note, harness.Note) for _, note in fresh) and not capsys.readouterr().out


@pytest.mark.parametrize(
    "call",
    [
        lambda data: harness.project(data, **QUICK),
        lambda data: harness.Drift().fit(data).forecast(2),
        lambda data: harness.fit("drift", harness.Populations([data])).forecast(2),
    ],
)
def test_a_warning_names_the_keyword_once_and_points_at_the_callers_line(call):
    rates = SURFACE.rates * np.where(SURFACE.years == 2009, 1.3, 1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(harness.Surface(SURFACE.ages, SURFACE.years, rates, SURFACE.exposures))
    [shock] = [each for each in caught if "skip_years=2009" in str(each.message)]
    assert (shock.filename, shock.lineno) == (__file__, call.__code__.co_firstlineno)
    assert not any("--" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "flags, keywords",
    [
        ("(otherwise --close constant)", '(otherwise close="constant")'),
        ("--interest sets it; --force goes on", "interest= sets it; force=True goes on"),
        ("add --sex female,male, or --by COLUMN", 'add sex="female,male", or by="COLUMN"'),
        ("--where 'ICD Chapter=All' --per 1000", 'where={"ICD Chapter": "All"} per=1000'),
        ("--close kannisto-plain fits it", 'close="kannisto-plain" fits it'),
        ("use --blanks unknown", 'use blanks="unknown"'),
        ("(--unit deaths=1)", '(units={"deaths": 1})'),
        ("run `pip install --user x`; a--b", "run `pip install --user x`; a--b"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


@pytest.mark.parametrize("name", "project inspect compare validate reproduce regress".split())
def test_the_type_hints_are_those_of_the_signature(name):
    function = getattr(harness, name)
    hints = typing.get_type_hints(function)
    assert list(hints) == [*inspect.signature(function).parameters, "return"]
    assert hints["return"] is harness.Result
    assert "exposures" not in hints or pd.DataFrame in typing.get_args(hints["exposures"])


def test_an_unknown_keyword_gets_the_nearest():
    with pytest.raises(harness.InputError, match="did you mean 'horizon'"):
        harness.project(SURFACE, horizons=3)


def test_help_opens_with_examples_that_run_and_is_grouped(run):
    text = run("forecast", "--help").out
    titles = [line for line in text.splitlines() if line.endswith(":") and line[0] != " "]
    assert text.index("Examples:") < text.index("--model") and "Annuities:" in titles
    assert text.index("Annuities:") < text.index("--yield-curve") < text.index("Which data:")
    first = next(line for line in text.splitlines() if line.strip().startswith("harness forecast"))
    assert run(*first.split()[1:]).code == 0


@dataclass(frozen=True)
class SharedDecline:
    """Joint: all fall from their own last rates at the mean pace of all."""

    shape: str = "fits"
    joint = True

    def fit(self, populations):
        pace = np.mean([np.diff(each.log_rates).mean() for each in populations])
        fits = [Falling(each, pace) for each in populations]
        by_label = dict(reversed(list(zip(populations.labels, fits))))
        return {"fits": fits, "dict": by_label, "one": FallingTogether(by_label)}[self.shape]


@dataclass
class Falling:
    surface: harness.Surface
    pace: float

    def forecast(self, horizon, level=95):
        logs = self.surface.log_rates[:, -1:] + self.pace * np.arange(1, horizon + 1)
        return harness.Forecast(self.surface, logs, 0.05, level)

    def simulate(self, horizon, paths, seed):
        return np.repeat(self.forecast(horizon).rates[None], paths, axis=0)


@dataclass
class FallingTogether:
    fits: dict

    def forecast(self, horizon, level=95):
        return harness.Forecasts({key: fit.forecast(horizon) for key, fit in self.fits.items()})


class Apart:
    def fit(self, surface):
        return Falling(surface, np.diff(surface.log_rates).mean())


def paces(forecasts):
    return [np.diff(each.log_rates).mean() for each in forecasts]


def test_a_users_model_maps_over_populations_with_its_own_paths_and_runs_on():
    fits = harness.fit(Apart(), SEXES.skip(2009))
    forecasts, own = fits.forecast(2), [np.diff(s.log_rates[:, :-1]).mean() for s in SEXES]
    assert paces(forecasts) == pytest.approx(own) and forecasts["male"].years[0] == 2010
    assert np.allclose(fits.simulate(2, 3)["male"].rates, forecasts["male"].rates)
    cohort = forecasts["male"].life_expectancy(60, "cohort", paths=5)
    assert np.allclose(cohort["upper"], cohort["life_expectancy"])
    assert isinstance(fits["male"].own, Falling) and "Apart" in fits.summary()


@pytest.mark.parametrize("shape", ["fits", "dict", "one"])
def test_a_users_model_may_be_joint(run, shape):
    model, shared = SharedDecline(shape), np.mean(paces(harness.fit(Apart(), SEXES).forecast(2)))
    forecasts = harness.fit(model, SEXES).forecast(2)
    assert paces(forecasts) == pytest.approx([shared, shared]) and forecasts.dependent
    assert np.allclose(forecasts["male"].log_rates[:, 0], SEXES["male"].log_rates[:, -1] + shared)
    rates = harness.project(SEXES, model=model, horizon=2).tables["rates"]
    assert np.allclose(rates["rate"], forecasts.to_frame()["rate"])
    scored = harness.compare(SEXES, models=[model], horizon=1, origins=2005)
    assert not scored.failures and {"female", "male"} <= set(scored.tables["results"]["sex"])
    with pytest.raises(harness.InputError, match="joint model and needs two"):
        harness.project(SURFACE, model=model)
