"""The Python examples in the manual run as they stand, and its links lead somewhere."""

import re
from pathlib import Path

import pandas as pd
import pytest
import support

PAGES = [support.ROOT / "README.md", *sorted((support.ROOT / "docs").glob("*.md"))]


WORKED = support.ROOT / "docs" / "examples.md"


def blocks(text):
    return re.findall(r"^```(python|sh)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def follow(text_blocks, run, commands=r"^harness (.*)$"):
    """As a reader would, in order. Gives what the commands said."""
    names, said = {}, ""
    for language, code in text_blocks:
        if language == "sh":
            for command in re.findall(commands, code.replace("\\\n", ""), re.MULTILINE):
                ran = run(*command.split())
                assert ran.code == 0, ran.err
                said += ran.err
        elif saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code)
        else:
            exec(code, names)
    return said


def worked(title):
    sections = WORKED.read_text().split("\n## ")
    [section] = [each for each in sections if each.startswith(title)]
    return blocks(section)


@pytest.fixture(autouse=True)
def saved_modules_can_be_imported(isolated, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != WORKED and "```python" in page.read_text()],
    ids=lambda page: page.name,
)
def test_examples_run(page, run):
    follow(blocks(page.read_text()), run, commands=r"^harness (.*\w+:[A-Z].*)$")


def test_the_actuarys_scheme(run):
    said = follow(worked("An actuary"), run)
    assert float(re.search(r"actual over expected\D*([\d.]+\d)", said)[1]) == pytest.approx(
        0.85, abs=0.03
    )
    pensions = pd.read_csv("pensions.csv")
    assert pensions["year"].tolist() == list(range(2020, 2025))
    assert pensions.eval("14 < lower < annuity < upper < `quantile_99.5` < 19").all()


def test_the_demographers_regions(run):
    follow(worked("A demographer"), run)
    last = pd.read_csv("e65.csv").groupby(["sex", "population"])["life_expectancy"].last()
    for sex in ("female", "male"):
        assert last[sex].sort_values().index.tolist() == ["North", "Middle", "South"]


@pytest.mark.r
def test_the_researchers_model(run):
    follow(worked("A researcher"), run)
    results = pd.read_csv("harness-report/results.csv").query("table == 'ranking'")
    assert results.query("metric == 'ratio' and status == 'ok'")["model"].nunique() == 3


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
