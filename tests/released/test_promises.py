"""What each release offered, stored and forecast still stands. `record.py` pins a new one."""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from released.forecasts import CASES, numbers
from released.listing import listing
from released.record import COMMANDS

import harness
from harness.models.ensemble.versions import VERSIONS
from harness.results.manifest import read_folder

HERE = Path(__file__).parent
# The default rate was that of a year with a death, which overstates the risk.
CORRECTED = {
    "1.0.0": {
        "harness.Ensemble() 0: target = 'observed'",
        "model ensemble() 0: target = 'observed'",
    },
    "1.1.0": set(),
}
FIRST_VERSION = ":version=1"
FOLDERS = {
    "1.0.0/compare": "compare france --years 1980- --ages 60-62 --models naive,lc --horizon 1 "
    "--origins 2003-2005 --out",
    # A reference was fitted to all its years, which put a model of one trend far off.
    "1.1.0/compare": COMMANDS["compare"]
    .replace("--out", "--reference-years 1846- --out")
    .replace("ensemble", f"ensemble{FIRST_VERSION}"),
    "1.1.0/forecast": COMMANDS["forecast"].replace(
        "--sex", f"--model ensemble{FIRST_VERSION} --sex"
    ),
}
FORECASTS = pd.read_csv(HERE / "1.1.0/forecasts.csv").groupby(["model", "data"])
# Optimisers stop at slightly other places on other libraries.
TOLERANCE = 1e-5
# Paths are drawn in another order now, and with Poisson deaths in place of normal noise.
FROM_PATHS = {"lower": 0.02, "upper": 0.02}
SCORES_OF_PATHS = ("life_expectancy_coverage", "life_expectancy_interval_score")


@pytest.mark.parametrize("release", CORRECTED)
def test_every_released_name_parameter_and_flag_is_still_there(release):
    released = set((HERE / release / "interface.txt").read_text().splitlines())
    assert released - set(listing()) == CORRECTED[release]


def test_the_listing_notices_a_change(monkeypatch):
    before = set(listing())
    monkeypatch.setattr(harness.Surface, "pool", lambda self, oldest: self)
    assert "harness.Surface.pool() 1: age" in before - set(listing())


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_result_folder_opens_whole_and_is_made_again(run, folder):
    old = HERE / folder
    manifest, rows = read_folder(old)
    assert len(rows) == manifest["rows"] >= 70 and run("regress", old, old).code == 0
    run(*FOLDERS[folder].split(), "new")
    made = {}
    for row in read_folder(Path("new"))[1]:
        model = row.model.removesuffix(":reference_years=1846-").replace(FIRST_VERSION, "")
        made[row.but(model=model)[:10]] = row.value
    for row in rows:
        value, tolerance = made[row[:10]], FROM_PATHS.get(row.metric, TOLERANCE)
        if row.metric not in SCORES_OF_PATHS:
            assert value == pytest.approx(row.value, rel=tolerance, nan_ok=True), row


def assert_as_released(spec, data):
    released = FORECASTS.get_group((spec, data))
    made = numbers(spec, data, FIRST_VERSION * spec.startswith("ensemble"))
    for column in ("age", "year", "log_rate", "sd"):
        assert_allclose(made[column], released[column], rtol=0, atol=TOLERANCE, err_msg=column)


@pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
@pytest.mark.parametrize(
    "spec, data",
    [
        pytest.param(*case, marks=[pytest.mark.r("StMoMo")] * case[0].startswith("r-"))
        for case in CASES
    ],
)
def test_each_model_gives_the_released_rates_and_spread(spec, data):
    """These may move only to correct a wrong result, or with a setting that keeps the old ones."""
    assert_as_released(spec, data)


def test_a_small_change_to_a_models_constant_is_noticed(monkeypatch):
    monkeypatch.setitem(VERSIONS, 1, VERSIONS[1]._replace(new_trend=0.0056))
    with pytest.raises(AssertionError, match="sd"):
        assert_as_released("ensemble", "pensioners")
