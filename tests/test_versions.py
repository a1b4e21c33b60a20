"""The libraries that were tested, and those that may be installed."""

import re
from importlib import metadata

import pytest
import support

from harness.cli import versions


def test_each_dependency_has_a_tested_bound_and_is_capped_at_the_next_major_version():
    project = (support.ROOT / "pyproject.toml").read_text()
    listed = re.search(r"^dependencies = \[(.*?)\]", project, re.DOTALL | re.MULTILINE)[1]
    caps = dict(re.findall(r'"([\w-]+)>=[\d.]+,<(\d+)"', listed))
    assert len(caps) == listed.count(">=") > 10
    for name, cap in caps.items():
        assert int(cap) == int(versions.bounds()[name].partition(".")[0]) + 1, name


@pytest.mark.parametrize(
    "pandas, said", [("1.5.3", False), ("3.0.12+dfsg", False), ("3.1.0rc1", True), ("3.10", True)]
)
def test_doctor_names_a_library_that_is_newer_than_any_tested(
    run, without_r, monkeypatch, pandas, said
):
    monkeypatch.setattr(versions, "bounds", lambda: {"pandas": "3.1"})
    monkeypatch.setattr(metadata, "version", lambda name: pandas)
    assert (f"pandas {pandas} (tested below 3.1)" in run("doctor").out) == said
