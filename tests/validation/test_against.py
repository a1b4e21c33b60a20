"""Any model held to any other: by `validate`, in a user's tests, and as JUnit XML."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import support

import harness
from rbridge import installation

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
FRANCE = harness.load("france").select((1950, None), (0, 100))
GROUPED = support.population(ages=[0, 1, *range(5, 91, 5)], years=range(1950, 2010, 5))
TINY = support.population(ages=range(60, 91), people=300)
SURFACE = support.population(ages=range(60, 91))
NAIVE = "fit_forecast <- function(data, h) data$rate[[1]][, rep(length(data$year), h)]\n"
# What each adds to Lee-Carter's log rates, from the fit, the ages as 0 to 1, and the steps ahead.
FAULTS = {
    "a shift": ("jump-off", lambda fit, x, t: 0.02),
    "the index a year behind": ("jump-off", lambda fit, x, t: -fit.b[:, None] * pace(fit)),
    "the observed rates": ("jump-off", lambda fit, x, t: last_residuals(fit)),
    "a trend": ("drift", lambda fit, x, t: 0.002 * t),
    "n for n - 1": ("drift", lambda fit, x, t: -fit.b[:, None] * pace(fit) * t / fit.k.size),
    "damping": ("drift", lambda fit, x, t: -fit.b[:, None] * pace(fit) * 0.01 * t**2),
    "a tilt": ("age pattern", lambda fit, x, t: 0.05 * x),
    "the last age": ("age pattern", lambda fit, x, t: 0.1 * (x == 1)),
    "b reversed": ("age pattern", lambda fit, x, t: (fit.b[::-1] - fit.b)[:, None] * pace(fit) * t),
    "b flat": ("age pattern", lambda fit, x, t: (fit.b.mean() - fit.b)[:, None] * pace(fit) * t),
    "a zigzag": ("other", lambda fit, x, t: 0.01 * (-1) ** t),
}


def pace(fit):
    return np.diff(fit.k).mean()


def last_residuals(fit):
    return (fit.surface.log_rates - fit.fitted_log_rates)[:, -1:]


@dataclass
class Faulty:
    faults: tuple = ()

    def fit(self, surface):
        return FaultyFit(harness.LeeCarter().fit(surface), self.faults)


@dataclass
class FaultyFit:
    sound: object
    faults: tuple

    def forecast(self, horizon, level):
        made, ages = self.sound.forecast(horizon, level), self.sound.surface.ages[:, None]
        x, t = (ages - ages.min()) / np.ptp(ages), np.arange(1, horizon + 1)
        added = sum(FAULTS[name][1](self.sound, x, t) for name in self.faults)
        return harness.Forecast(made.history, made.log_rates + added)


def results(*faults, data=FRANCE, **options):
    result = harness.validate(data, models=Faulty(faults), against="lc", **options)
    return result.ok, result.tables["results"]


def cases(path):
    """Each case's name, and the tag of its outcome."""
    [suite] = ElementTree.parse(path).getroot()
    assert (int(suite.get("tests")), int(suite.get("failures"))) == (
        len(suite),
        len(suite.findall("*/failure")),
    )
    return {case.get("name"): case[0].tag for case in suite}


@pytest.mark.parametrize("data", [FRANCE, GROUPED, TINY], ids=["france", "grouped", "tiny"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_found_and_named(without_r, fault, data):
    ok, rows = results(fault, data=data)
    shares = rows.query("table == 'diagnosis'").set_index("metric")["value"]
    assert not ok and shares.sum() == pytest.approx(1)
    assert shares[FAULTS[fault][0]] > 0.8
    assert rows["note"][0].count("a different") == (fault != "a zigzag")


def test_two_faults_are_both_named_and_one_year_is_too_few():
    note = results("a shift", "a trend")[1]["note"][0]
    assert "like a different jump-off" in note and "also a different drift" in note
    assert "One year cannot tell" in results("a trend", horizon=1)[1]["note"][0]


def test_the_tolerance_decides_and_the_differences_are_by_age_and_year():
    assert [results("a shift", tolerance=each)[0] for each in (0.0199, 0.0201)] == [False, True]
    assert results(tolerance=0)[0]
    rows = results("a trend", "the last age", horizon=4)[1]
    cells = rows.query("table == 'differences'").set_index(["age", "horizon"])["value"]
    assert cells[[(0, 1), (100, 4)]].tolist() == pytest.approx([0.002, 0.108])
    assert "at age 100 in 2010" in rows["note"][0]


def test_the_command_exits_1_maps_the_differences_and_writes_junit(run, without_r):
    models = "support:Troubled,drift,lc"
    asked = [
        "--models",
        models,
        "--against",
        "drift",
        "--junit",
        "ci/checks.xml",
        "--out",
        "report",
    ]
    ran = run("validate", "usa", "--ages", "60-90", *asked)
    assert ran.code == 1 and "It looks like a different" in ran.out
    assert sorted(cases("ci/checks.xml").values()) == ["failure", "system-out", "system-out"]
    assert Path("report/figures/validate-differences-1.svg").exists()
    assert run("regress", "report", "report", "--junit", "same.xml").code == 0
    assert cases("same.xml") == {"nothing moved": "system-out"}
    Path("moved").mkdir()
    Path("moved/manifest.json").write_bytes(Path("report/manifest.json").read_bytes())
    rows = pd.read_csv("report/results.csv", dtype=str)
    rows.loc[:1, "value"] = "7"
    rows.to_csv("moved/results.csv", index=False)
    assert run("regress", "report", "moved", "--junit", "moved.xml").code == 1
    assert list(cases("moved.xml").values()) == ["failure"] * 2
    run("regress", "report", "moved", "--junit", "moved/results.csv").refused("overwrite")


def test_a_model_that_fails_is_a_breach_with_its_reason():
    broken = support.Troubled("raises", 2009)
    data = replace(SURFACE, name="<&\x01>")
    result = harness.validate(data, models="lc", against=broken, junit="checks.xml")
    assert not result.ok and "on purpose" in result.tables["results"]["note"][0]
    assert list(cases("checks.xml").values()) == ["failure"]


def test_joint_models_and_many_populations():
    women, men = support.sexes(ages=range(60, 91))
    both = harness.Populations([women, men.select((1975, None))])
    rows = harness.validate(both, models=["li-lee", "lc"], against="li-lee").tables["results"]
    assert rows.query("metric == 'max_abs_diff'")["status"].tolist() == ["ok"] * 2 + ["failed"] * 2
    many = harness.Populations(replace(GROUPED, name=f"area {n}") for n in range(41))
    rows = harness.validate(many, models="lc", against="lc").tables["results"]
    assert set(rows["table"]) == {"agreement"} and rows["population"].nunique() == 41


def test_a_recording_of_ours_serves_without_r_and_is_labelled(without_r):
    data = harness.load("france").select((1900, 1999), (0, 100))
    result = harness.validate(data, models="hu", against="r-hu", horizon=1, tolerance=1)
    assert result.ok and result.tables["results"]["note"][0].startswith("recorded R")


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("--against lc", ["add --models"]),
        ("--tolerance 0.1", ["add --against"]),
        ("--horizon 5", ["add --against"]),
        ("--models lc,lc --against hu", ["lc twice"]),
        ("--models lc --against nothing", ["unknown model"]),
        ("--models lc --against li-lee", ["joint model"]),
        ("--models lc --against mine.R", ["mine.R needs R"]),
        ("--models lc --against mine.R --junit mine.R", ["overwrite"]),
        ("--models lc --against lc --horizon 0", ["horizon"]),
    ],
)
def test_bad_requests(run, without_r, arguments, words):
    Path("mine.R").write_text(NAIVE)
    run("validate", *arguments.split()).refused(*words)


@pytest.mark.r
def test_the_checks_against_r_are_junit_cases_too():
    assert harness.validate(SURFACE, models="lc", junit="checks.xml").ok
    found = cases("checks.xml")
    assert len(found) > 5 and set(found.values()) == {"system-out"}


def test_the_assertion_passes_or_says_where_and_how(without_r):
    assert harness.testing.assert_forecasts_agree(Faulty(), "lc", SURFACE).ok
    with pytest.raises(AssertionError, match="up to 0.02, at age .* in 2019.*different drift"):
        harness.testing.assert_forecasts_agree(Faulty(("a trend",)), harness.LeeCarter(), SURFACE)
    with pytest.raises(harness.InputError, match="only a model that runs in R"):
        harness.testing.assert_forecasts_agree("lc", "lc", SURFACE, recording="lc.json")


def agree(model="naive", data=SURFACE, **options):
    options = {"recording": "kept/mine.json", "horizon": 2, **options}
    return harness.testing.assert_forecasts_agree(model, Path("mine.R"), data, **options)


@pytest.mark.r
def test_r_is_recorded_once_and_then_not_needed(monkeypatch):
    Path("mine.R").write_text(NAIVE)
    assert agree().tables["results"]["note"][0].startswith("live R")
    assert json.loads(Path("kept/mine.json").read_text())["versions"] == installation.versions()
    Path("mine.R").write_text(NAIVE.replace("h) data", "h) 2 * data"))
    with pytest.raises(AssertionError, match="up to 0.69"):
        agree(record=True)
    Path("data.json").write_text("{}")
    with pytest.raises(harness.InputError, match="no recording"):
        agree(record=True, recording="data.json")
    monkeypatch.setattr(installation, "find", lambda: None)
    monkeypatch.setattr("rbridge.session._children", {})
    with pytest.raises(AssertionError, match=r"r-file:mine \(recorded R\).*up to 0.69"):
        agree()


@pytest.fixture
def format_1(without_r):
    """A recording as the first release wrote it, which later ones must read. Gives its data."""
    Path("mine.R").write_text(NAIVE)
    Path("kept").mkdir()
    Path("kept/mine.json").write_bytes(Path(__file__).with_name("recorded-1.json").read_bytes())
    return harness.Surface([60, 70], [2000, 2001, 2002], [[0.012, 0.011, 0.01], [0.05, 0.04, 0.03]])


def test_a_recording_outlasts_line_endings_names_and_the_last_bits(format_1):
    Path("mine.R").write_bytes(NAIVE.replace("\n", "\r\n").encode())
    data = replace(format_1, name="renamed", rates=np.nextafter(format_1.rates, 1))
    assert agree(data=data, force=True).tables["results"]["note"][0].startswith("recorded R")
    with pytest.raises(AssertionError, match="Log rates differ"):
        agree("drift", data, force=True)


def test_a_stale_recording_fails_and_says_why(format_1):
    def fails(words, data=format_1, kind=AssertionError, **options):
        with pytest.raises(kind, match=words):
            agree(data=data, force=True, **options)

    fails("stale .the horizon was 2, and is 3.*record=True", horizon=3)
    fails("stale .the data have changed", replace(format_1, rates=format_1.rates * 1.00001))
    fails("absent.json has to be recorded first", kind=harness.NoDataError, recording="absent.json")
    Path("mine.R").write_text(f"{NAIVE}# edited")
    fails("stale .the R file has changed")
    path = Path("kept/mine.json")
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    fails("newer format", kind=harness.InputError)
    path.write_text(path.read_text()[:100])
    fails("damaged", kind=harness.InputError)
