"""`harness record`, with a stand-in for R and a study of one forecast."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.evaluation.trials import Plan
from harness.models import recordings
from harness.models.r.hu import RHU
from rbridge import installation

WINDOW = "france --years 1900-1999 --ages 0-100 --r recorded --close constant".split()
STAND_IN_RATE = 0.0125


class OneForecast:
    @staticmethod
    def compute(context):
        france = harness.load("france").select((1900, 2001), (0, 100))
        return context.run("", [Plan(france, harness.model("r-hu", r="live"), [1999], 2)])


def run_in_r(model, surface, horizon):
    shape = surface.ages.size, horizon
    return {"mean": np.full(shape, np.log(STAND_IN_RATE)), "sd": np.full(shape, 0.1)}


@pytest.fixture(autouse=True)
def stand_ins(isolated, monkeypatch):
    packaged = shutil.copytree(recordings.FOLDER, Path("package").absolute())
    monkeypatch.setattr(recordings, "FOLDER", packaged)
    monkeypatch.setattr("platformdirs.user_data_dir", lambda name: f"home/{name}")
    monkeypatch.delenv("HARNESS_RECORDINGS", raising=False)
    monkeypatch.setattr(installation, "problem", lambda: None)
    monkeypatch.setattr(installation, "versions", lambda: {"R": "9.9"})
    monkeypatch.setattr(RHU, "run_in_r", run_in_r)
    monkeypatch.setattr("harness.studies.record.choose_studies", lambda names: [OneForecast])


@pytest.fixture
def stand_in_is_read(run):
    def is_read(horizon=2):
        ran = run("forecast", *WINDOW, "--model", "r-hu", "--horizon", horizon)
        return np.allclose(pd.read_csv(io.StringIO(ran.out))["rate"], STAND_IN_RATE)

    return is_read


def test_a_users_recordings_lie_outside_the_package_and_come_first(run, stand_in_is_read):
    assert not stand_in_is_read()
    ran = run("record")
    assert Path(ran.out.strip()).parent == Path("home/mortality-harness/recordings").absolute()
    assert "HARNESS_RECORDINGS" not in ran.err and stand_in_is_read()
    assert not stand_in_is_read(horizon=5)  # only the packaged one reaches so far


def test_another_folder_is_read_once_it_is_named(run, stand_in_is_read, monkeypatch):
    assert "set HARNESS_RECORDINGS" in run("record", "--out", "mine").err
    assert not stand_in_is_read()
    monkeypatch.setenv("HARNESS_RECORDINGS", "mine")
    assert stand_in_is_read()


def test_a_maintainer_remakes_the_packaged_ones(run, stand_in_is_read):
    assert "HARNESS_RECORDINGS" not in run("record", "--out", "package").err
    assert stand_in_is_read() and not Path("home").exists()


def test_the_manifest_names_every_r_that_may_have_been_used(run):
    run("record")
    run("compare", "france", "--years", "1900-2001", "--models", "r-hu", "--origins", 1999)
    manifest = json.loads(Path("harness-report/manifest.json").read_text())
    packaged, own = manifest["r"]["recorded"]["R"].split(" or ")
    assert packaged.startswith("4.") and own == "9.9"


def test_a_damaged_recording_of_a_users_is_passed_over_and_remade(run, stand_in_is_read):
    path = Path(run("record").out.strip())
    path.write_bytes(path.read_bytes()[:100] + bytes(8) + path.read_bytes()[108:])
    with pytest.warns(UserWarning, match="damaged, and is not used"):
        assert not stand_in_is_read()
    assert run("record").code == 0 and stand_in_is_read()


def test_an_unwritable_folder_is_refused_before_r_is_asked(run):
    Path("file").touch()
    run("record", "--out", "file/mine").refused("no writable folder")
