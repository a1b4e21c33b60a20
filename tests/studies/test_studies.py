"""The studies against the papers. CI also holds every number to the baseline in `reports/`."""

import re
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.evaluation import hindsight, scores
from harness.execution.pool import LocalPool
from harness.execution.runner import Runner
from harness.report.folder import write_report
from harness.results.manifest import Manifest, read_folder
from harness.results.table import KEY, to_frame
from harness.studies import mtv_monte_carlo
from harness.studies.protocol import Context
from harness.studies.reproduce import choose_studies, lay_out, reproduce


def results_of(study, data=None):
    outline = reproduce([study], Runner(), data, "recorded", full=False, seed=0)
    frame = to_frame(outline.rows)
    assert not frame.duplicated(KEY).any()
    return frame


def test_the_nine_country_table_on_bundled_data(without_r):
    table = results_of("ssa-europe").query("table == 'table-1' and metric == 'ise'")
    yearly, means = table[table["horizon"].notna()], table[table["horizon"].isna()]
    assert yearly["published"].count() == 9 * 3 * 10 - 10
    hu = means.query("model == 'r-hu'").set_index("population")
    nordic = hu.loc[["DNK", "FIN", "NOR", "SWE"]]
    assert np.allclose(nordic["value"], nordic["published"], rtol=0.1)
    assert set(nordic["note"]) == {"recorded R"}
    # Bundled France ends in 2006, so seven years stand beside the paper's and no mean does.
    assert yearly.query("population == 'FRATNP' and model == 'r-hu'")["value"].count() == 7
    assert hu.loc["FRATNP", "status"] == "no-data" and np.isnan(hu.loc["FRATNP", "value"])
    assert "harness fetch ITA" in hu.loc["ITA", "note"]
    assert set(table.query("model == 'ssa' and published > 0")["selection"]) == {"hindsight"}


def test_the_published_hu_errors_reproduce_on_the_full_data(real_data):
    table = results_of("ssa-europe", real_data / "hmd").query(
        "table == 'table-1' and model == 'r-hu'"
    )
    means = table[table["horizon"].isna()].set_index("population")
    assert ((means["value"] / means["published"] - 1).abs() <= 0.1).sum() >= 7
    assert means.loc["BEL", "status"] == "failed" and "missing value" in means.loc["BEL", "note"]


def test_hindsight_gives_the_france_papers_ssa_row():
    france = harness.load("france").select((1899, 2001), (0, 25))
    grid = hindsight.candidates(Runner(), "", france, [1991], 10, range(3, 47), "recurrent")
    trial = hindsight.choose(grid, france, [1991], "ssa", "age")
    assert trial.selection == "hindsight"
    assert np.allclose(
        scores.mean(trial.errors[0] ** 2, axis=1)[[0, 25]], [0.0049, 0.0011], rtol=0.15
    )


def test_plain_lee_carter_gives_shangs_published_error():
    france = harness.load("france", "male").select(years=(1816, 2004)).pool(89)
    results = harness.backtest(france, ["lc"], 1, range(1974, 2004))
    assert np.allclose(results.query("metric == 'mae'")["value"], 0.180, atol=5e-4)


def test_mtv_beats_arima_which_beats_lee_carter_in_japan():
    ratios = results_of("mtv-japan").query("table == 'table-3' and metric == 'ratio'")
    assert (ratios.query("model == 'mtv:rank=27'")["value"] < 1).all()
    assert (ratios.query("model == 'lc'")["value"] > 1.5).all()


def test_the_us_example_takes_statsmodels_results_as_objects_too(monkeypatch):
    def unit_root_test(*arguments, autolag=None, result_object=None):
        assert result_object
        return types.SimpleNamespace(statistic=-4.0, pvalue=0.01)

    for name in ("adfuller", "kpss"):
        monkeypatch.setattr(f"statsmodels.tsa.stattools.{name}", unit_root_test)
    assert set(results_of("lc-us").query("table == 'unit-roots'")["value"]) == {-4, 1}


def test_the_us_example():
    results = results_of("lc-us")
    estimates = results.query("table == 'arima'").set_index("metric")
    for name in ("constant", "ar", "variance"):
        gap = estimates.loc[name, "value"] - estimates.loc[name, "published"]
        assert abs(gap) < estimates.loc[f"{name}_se", "published"]
    k = results.query("table == 'projection'").groupby("metric")["value"].first()
    assert k["k_lower"] < k["k_forecast"] < k["k_upper"] < k["k_observed"]


def test_the_simulated_process_has_three_unit_roots():
    path = mtv_monte_carlo.simulate(np.random.default_rng(0), 20000)
    design = np.column_stack([path.T[:-1], np.ones(19999)])
    roots = np.sort(
        np.abs(np.linalg.eigvals(np.linalg.lstsq(design, path.T[1:], rcond=None)[0][:30]))
    )
    assert roots[-3] > 0.99 and roots[-4] == pytest.approx(0.7, abs=0.05)


def test_one_seed_gives_one_simulation_however_it_is_shared_out():
    def errors(runner, seed):
        context = Context(runner, Manifest("", seed=seed))
        return mtv_monte_carlo._replicate(context, mtv_monte_carlo._errors, 50, 20)

    with LocalPool(2) as pool:
        shared_out = errors(Runner(pool, 2), 1)
    assert np.array_equal(shared_out, errors(Runner(), 1))
    assert not np.array_equal(shared_out, errors(Runner(), 2))


def test_a_tighter_boundary_finds_the_third_random_walk():
    draws = np.array([mtv_monte_carlo._ranks(np.random.default_rng(i), 500) for i in range(30)])
    right = dict(zip(mtv_monte_carlo.BOUNDARIES, np.mean(draws[:, :, 0] == 27, axis=0)))
    assert right[1] < 0.3 and right[3] > 0.75
    surface = support.from_logs(mtv_monte_carlo.simulate(np.random.default_rng(0), 500) / 1e3)
    assert [harness.MTV(boundary=c, max_order=0).fit(surface).rank for c in (1, 3)] == [
        draws[0, 0, 0],
        draws[0, 2, 0],
    ]


def test_the_report_opens_on_the_hu_numbers_folds_its_long_tables_and_compiles():
    manifest, rows = read_folder(support.ROOT / "reports/papers")
    studies = choose_studies(manifest["settings"]["studies"])
    write_report(lay_out(studies, rows, manifest), Path("papers"))
    page = Path("papers/report.html").read_text()
    parts = [
        "overview-hyndman-ullah",
        "overview-verdicts",
        "overview-agreement",
        "<nav>",
        "<section",
    ]
    assert [page.index(part) for part in parts] == sorted(map(page.index, parts))
    assert '<details id="shang-2011-tables-2-3">' in page
    links = re.findall(r'<li><a href="#([^"]+)">[^<]+</a>: ', page)
    assert len(links) > 10 and all(f'id="{target}"' in page for target in links)
    support.compile_latex("papers")


def test_reproduce_writes_the_whole_folder(run):
    ran = run("reproduce", "mtv-japan")
    names = {path.name for path in Path("harness-report").rglob("*")}
    assert ran.code == 0 and "Table 3" in ran.out
    assert "So the verdict depends on the baseline." in ran.out
    assert ran.out.split("tested\n")[1].startswith("mtv-japan")
    assert {
        "report.html",
        "report.md",
        "manifest.json",
        "mtv-japan-table-3.tex",
        "mtv-japan-figure-1.svg",
    } <= names
    assert set(pd.read_csv("harness-report/results.csv")["population"]) == {"JPN"}


def test_data_too_short_for_a_study_is_refused(run):
    support.write_country(Path("hmd/JPN"))
    run("reproduce", "mtv-japan", "--data", "hmd").refused("too few years", "1947-2009")


def test_with_no_recording_and_no_r_the_report_says_so_and_uses_the_native_model(run, without_r):
    support.write_country(Path("hmd/FRATNP"), years=range(1899, 2002), people=4e5)
    assert run("reproduce", "ssa-france", "--data", "hmd").code == 0
    through_r = pd.read_csv("harness-report/results.csv").query("model == 'r-hu'")
    assert set(through_r["status"]) == {"no-data"}
    assert through_r["note"].str.contains("harness install-r").all()
    assert "the native hu is compared here instead" in Path("harness-report/report.md").read_text()
