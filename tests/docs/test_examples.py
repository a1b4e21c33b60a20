"""The manual's examples run as they stand, and print what the pages show."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from _tools import examples

import harness
import harness.testing
import rbridge
from harness.models.base import BuiltinFit
from harness.models.many import Fits

TUTORIALS = examples.DOCS / "tutorials"
REFRESH = "run `python docs/_tools/examples.py --refresh`, and read what it changes"
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (harness, harness.testing, rbridge)
    for name in package.__all__
}


def the_scheme_is_found_to_be_as_it_was_made(printed):
    ratio = float(re.search(r"actual\s+over\s+expected\D*([\d.]+\d)", printed)[1])
    assert ratio == pytest.approx(0.85, abs=0.03)
    pensions = pd.read_csv("pensions.csv")
    assert pensions["year"].tolist() == list(range(2020, 2025))
    assert pensions.eval("14 < lower < annuity < upper < `quantile_99.5` < 19").all()


def the_regions_keep_their_order_and_the_largest_is_surest(printed):
    last = pd.read_csv("e65.csv").groupby(["sex", "population"]).last()
    for sex in ("female", "male"):
        regions = last.loc[sex]
        rising = regions["life_expectancy"].sort_values().index
        assert rising.tolist() == ["North", "Middle", "South"]
        assert (regions["upper"] - regions["lower"]).idxmin() == "Middle"


def the_port_is_diagnosed_recorded_and_ranked(printed):
    assert "a different drift" in " ".join(printed.split()) and Path("original.json").exists()
    results = pd.read_csv("backtest/results.csv").query("table == 'ranking'")
    assert results.query("metric == 'ratio' and status == 'ok'")["model"].nunique() == 3


def python_agrees_with_r_on_the_papers_figure(printed):
    rows = pd.read_csv("paper/results.csv").query("table == 'figure-7'")
    errors = rows.pivot_table(index="horizon", columns="model", values="value")
    assert errors["hu"].tolist() == pytest.approx(errors["r-hu"].tolist(), rel=0.01)


def only_the_edited_model_moves(printed):
    old, new = (pd.read_csv(f"{each}/results.csv") for each in ("baseline", "current"))
    moved = old[(old["value"] - new["value"]).abs() > 1e-9].query("metric == 'ise'")
    assert set(moved["model"]) == {"RecentTrend"}


# What a tutorial's prose says of its results, which a refresh must not be able to make false.
CLAIMS = {
    "catch-a-regression.md": only_the_edited_model_moves,
    "check-a-port.md": the_port_is_diagnosed_recorded_and_ranked,
    "many-regions.md": the_regions_keep_their_order_and_the_largest_is_surest,
    "pension-scheme.md": the_scheme_is_found_to_be_as_it_was_made,
    "reproduce-a-paper.md": python_agrees_with_r_on_the_papers_figure,
}


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.r] * examples.needs_r(page))
        for page in examples.PAGES
        if examples.has_examples(page)
    ],
    ids=lambda page: page.relative_to(examples.DOCS.parent).as_posix(),
)
def test_a_page_shows_what_its_examples_print(page):
    followed = examples.follow(page)
    if page.name in CLAIMS:
        CLAIMS[page.name](followed.printed)
    assert not followed.stale, "\n".join([REFRESH, *followed.stale])


def test_each_claim_is_of_a_tutorial():
    assert CLAIMS.keys() <= {page.name for page in TUTORIALS.iterdir()}


def written(text):
    page = Path("manual/page.md").absolute()
    (page.parent / "figures").mkdir(parents=True)
    page.write_text(text)
    return page


def test_stale_output_is_found_and_a_refresh_mends_it_and_the_figure():
    code = "```python\nopen('a.svg', 'w').write('new')\nprint('e65 is', 20.5)\n```\n"
    page = written(f"Before.\n\n{code}\n```text\ne65 is 20.3\n```\n\n![A](figures/a.svg)\n")
    stale, followed = page.read_text(), examples.follow(page)
    assert "-e65 is 20.3\n+e65 is 20.5" in followed.stale[0] and page.read_text() == stale
    examples.refresh(page, followed)
    assert page.read_text() == stale.replace("20.3", "20.5")
    assert Path("manual/figures/a.svg").read_text() == "new"
    assert examples.follow(page).stale == []


@pytest.mark.parametrize(
    "shown, printed, agreeing",
    [
        ("15.61", "15.62", True),
        ("0.85", "0.87", False),
        ("1234.567", "1235.567", True),
        ("1234.567", "1236.567", False),
        ("ISE is 1.3,", "ISE is 1.31,", True),
        ("ISE is 1.3,", "ISE is 1.35,", False),
        ("is 2", "is 2.4", False),
        ("97%", "96%", True),
        ("97%", "95%", False),
        ("3.1e-15", "8.9e-14", True),
        ("3.1e-05", "8.9e-05", False),
        ("2020", "2021", False),
        ("-0.5", "0.5", False),
        ("a  b\nc", "a b c", True),
        ("passed: 1", "failed: 1", False),
        ("1.5", "1.5 2.5", False),
    ],
)
def test_numbers_may_differ_a_little_and_words_not_at_all(shown, printed, agreeing):
    assert examples.agree(shown, printed) == agreeing


@pytest.mark.parametrize(
    "text, said",
    [
        ("```sh\nharness forecast nowhere\n```\n", "(?s)exited with 2.*error: "),
        ("```sh\nharness models  # exits with 1\n```\n", "exited with 0"),
        ("<!-- not run: slow -->\n```sh\nharness bench --repeat 3\n```\n", "--repeat"),
        ("```python\n# a.py\nx = 1\n```\n```diff\n--- a.py\n-x = 2\n+x = 3\n```\n", "exactly once"),
        ("![A chart](figures/a.png)\n", "do not draw"),
    ],
)
def test_a_broken_example_fails(text, said):
    with pytest.raises(examples.ExampleFailed, match=said):
        examples.follow(written(text))


def docstring_examples(name, thing):
    """Those of a class include its public members', inherited ones too."""
    owners = {name: thing}
    if inspect.isclass(thing):
        members = inspect.getmembers(thing)
        owners |= {f"{name}.{each}": value for each, value in members if not each.startswith("_")}
    texts = {each: getattr(owner, "__doc__", None) or "" for each, owner in owners.items()}
    return {each: text for each, text in texts.items() if ">>>" in text}


def all_docstring_examples():
    fits = {each.__name__: each for each in (BuiltinFit, Fits, *BuiltinFit.__subclasses__())}
    names = {}
    for owner in (PUBLIC | fits).items():
        for name, text in docstring_examples(*owner).items():
            names.setdefault(text, name)
    return [
        pytest.param(text, id=name, marks=[pytest.mark.r] * name.startswith("rbridge"))
        for text, name in names.items()
    ]


def failures_in(docstring):
    test = doctest.DocTestParser().get_doctest(docstring, {"harness": harness}, "", None, None)
    said = []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    runner.run(test, out=said.append)
    return "".join(said)


@pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
@pytest.mark.parametrize("docstring", all_docstring_examples())
def test_a_docstrings_example_is_true(docstring):
    assert not (said := failures_in(docstring)), said


def test_a_members_false_example_is_found():
    class Documented:
        @property
        def sex(self):
            """
            >>> harness.load("usa").sex
            'female'
            """

    [docstring] = docstring_examples("Documented", Documented).values()
    assert "'total'" in failures_in(docstring)


def test_every_public_name_has_an_example():
    assert [name for name, thing in PUBLIC.items() if ">>>" not in thing.__doc__] == []
