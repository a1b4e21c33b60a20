"""Every claim is given results that bear it out and results that refute it."""

import functools
import math
from typing import Callable, NamedTuple

import pytest
import support

from harness.models.fertility import DEFAULT_FERTILITY_MODEL
from harness.results.manifest import read_folder
from harness.results.table import HINDSIGHT, HONEST, OK, Results
from harness.studies import shang_protocol
from harness.studies.claims import (
    ALL,
    MOST,
    NEARLY_ALL,
    Above,
    Basis,
    Below,
    Case,
    Claim,
    HUNumbers,
    Near,
    Within,
    judge,
)
from harness.studies.overview import Paper, overview
from harness.studies.reproduce import all_studies


class Lever(NamedTuple):
    """The values that each row is given to make a claim true, and false; None leaves it alone."""

    true: Callable
    false: Callable


def on(chosen, true, false):
    def setting(value):
        return lambda row: (value(row) if callable(value) else value) if chosen(row) else None

    return Lever(setting(true), setting(false))


def base(*names):
    return lambda row: row.model_name.native.base in names


def metric(*names):
    return lambda row: row.metric in names


def method(male, female=None):
    names = {"male": male, "female": female or male}
    return lambda row: row.model in shang_protocol.BY_NAME[names[row.sex]].specs


def lowest(chosen):
    return on(chosen, 1e-9, 1e9)


def every(row):
    return True


def falling(chosen):
    return on(chosen, lambda row: -row.origin, lambda row: row.origin)


def best_covering(name):
    def coverage(near, far):
        return lambda row: near if method(name)(row) else far

    return on(
        metric("coverage", "life_expectancy_coverage"), coverage(0.8, 0.5), coverage(0.5, 0.8)
    )


def jagged(name):
    """One model's error swings with its setting, and the other's is level."""

    def error(row):
        setting = int(next(iter(row.model_name.settings.values()), 0))
        return 10.0 ** (setting % 2) if base(name)(row) else 1 + setting / 1000

    return error


def by_method(spread):
    """Noise by country, and a shift of `spread` for one method."""
    return lambda row: (sum(map(ord, row.population)) * len(row.model_name.native)) % 7 / 100 * (
        spread > 0
    ) + spread * base("hu")(row)


AS_PUBLISHED = on(
    lambda row: not math.isnan(row.published),
    lambda row: row.published,
    lambda row: 3 * row.published + 5,
)
DECLINE = [falling(metric("log_rate")), falling(lambda row: row.age == 0)]
SSA_WINS = lowest(base("ssa", "ssa-vector"))
LEVERS = {
    "hyndman-booth-yasmeen-2013": [*[AS_PUBLISHED] * 3, lowest(base("coherent"))],
    "hyndman-ullah-2007": [*[AS_PUBLISHED] * 4, lowest(base("hu"))],
    "hyndman-ullah-2007-fertility": [AS_PUBLISHED] * 3,
    "booth-2006": [
        *[AS_PUBLISHED] * 4,
        on(lambda row: row.model_name.native == "lc:adjust=deaths", 1e9, 1e-9),
        on(every, by_method(0), by_method(5)),
    ],
    "shang-2011": [
        *[AS_PUBLISHED] * 9,
        lowest(method("HUw")),
        lowest(method("LM")),
        lowest(method("LM", "HUw")),
        on(metric("coverage"), 0.79, 0.81),
        best_covering("HUw"),
        best_covering("HUrob"),
    ],
    "park-2026": [AS_PUBLISHED] * 2,
    "stmomo-2018": [
        *[AS_PUBLISHED] * 3,
        on(metric("aic", "bic"), lambda row: row.published, lambda row: -row.published),
    ],
    "ssa-europe": [
        *[AS_PUBLISHED] * 2,
        SSA_WINS,
        lowest(base("ssa-vector")),
        *DECLINE,
        SSA_WINS,
    ],
    "ssa-france": [
        *[AS_PUBLISHED] * 2,
        *DECLINE,
        *[SSA_WINS] * 3,
        on(every, jagged("hu"), jagged("ssa")),
    ],
    "ssa-long-horizon": [SSA_WINS, SSA_WINS, lowest(base("hu"))],
    "mtv-japan": [
        AS_PUBLISHED,
        on(base("mtv"), 0.79, 0.81),
        on(base("lc"), 3.001, 1.001),
        AS_PUBLISHED,
        on(metric("slope"), -0.01, 0.01),
        on(metric("r_squared"), 0.81, 0.79),
    ],
    "mtv-monte-carlo": [
        AS_PUBLISHED,
        lowest(base("mtv")),
        on(base("lc"), 1.01, 0.99),
        on(base("mtv"), 0.99, 1.01),
        on(metric("ratio"), 1.14, 1.16),
    ],
    "lc-us": [
        *[AS_PUBLISHED] * 2,
        on(metric("pacf"), -0.9, 0.1),
        on(metric("pacf"), 0.1, -0.9),
        on(metric("acf"), 0.1, -0.9),
        on(metric("ljung_box_p", "shapiro_p"), 0.06, 0.04),
        on(metric("k_observed"), 100, -100),
    ],
    "calibration": [on(metric("below", "above"), 13.9, 14.1)] * 5,
    "official": [lowest(base("ensemble"))] * 4,
}


@functools.cache
def committed():
    ours = ("calibration", "official")
    papers, *others = (read_folder(support.ROOT / "reports" / n)[1] for n in ("papers", *ours))
    return Results(sum(others, [row for row in papers if row.study not in ours]))


def pulled(study, value_of):
    rows = committed().where(study=study).rows
    values = (value_of(row) if row.status is OK else None for row in rows)
    return Results(row if new is None else row.but(value=new) for row, new in zip(rows, values))


def test_every_claim_has_a_lever():
    claims = {name: len(study.claims) for name, study in all_studies().items()}
    assert claims == {name: len(levers) for name, levers in LEVERS.items()}


@pytest.mark.parametrize(
    "name, index", [(name, i) for name, levers in LEVERS.items() for i in range(len(levers))]
)
def test_results_flip_the_verdict(name, index):
    study, lever = all_studies()[name], LEVERS[name][index]
    claim = study.claims[index]
    held, refuted = (judge(claim, pulled(name, each), study.countries) for each in lever)
    needs_hindsight = all(case.selection for case in claim.cases(committed().where(study=name)))
    assert held.verdict == ("only with hindsight" if needs_hindsight else "reproduced"), held
    assert refuted.verdict == "not reproduced", refuted
    assert held.evidence != refuted.evidence


def verdict_on(cases, share=ALL, countries=0, apart=""):
    claim = Claim("It is small.", "It", Below(1), lambda _: cases, "cases", share, apart)
    return judge(claim, Results([]), countries)


def some(held, count, **labels):
    return [Case(f"case {i}", float(i >= held), **labels) for i in range(count)]


@pytest.mark.parametrize(
    "held, count, share, verdict",
    [
        (40, 40, ALL, "reproduced"),
        (37, 40, ALL, "in part"),
        (36, 40, NEARLY_ALL, "reproduced"),
        (35, 40, NEARLY_ALL, "in part"),
        (21, 40, MOST, "reproduced"),
        (20, 40, MOST, "in part"),
        (19, 40, MOST, "not reproduced"),
        (0, 0, ALL, "not tested"),
    ],
)
def test_how_many_cases_a_verdict_needs(held, count, share, verdict):
    assert verdict_on(some(held, count), share).verdict == verdict


def test_rivals_are_not_pooled():
    cases = some(60, 60, group="a") + some(60, 60, group="b") + some(15, 60, group="c")
    found = verdict_on(cases, MOST, apart="rival")
    assert found.verdict == "in part"
    assert "c: the rule holds in 15 of 60" in found.evidence
    assert "depends on the rival" in found.evidence


def test_what_holds_only_with_hindsight_says_so():
    honest = some(0, 4, selection=HONEST)
    assert verdict_on(honest + some(4, 4, selection=HINDSIGHT)).verdict == "only with hindsight"
    partly = verdict_on(honest + some(3, 4, selection=HINDSIGHT))
    assert partly.full_verdict == "in part with hindsight"


def test_a_verdict_says_whether_it_rests_on_the_text_or_on_the_software():
    def verdict(described, as_run):
        return verdict_on(some(described, 4) + some(as_run, 4, basis=Basis.SOFTWARE))

    assert verdict(4, 4).full_verdict == "reproduced as the paper describes it"
    found = verdict(3, 4)
    assert found.full_verdict == "reproduced as its software ran it"
    assert found.evidence.startswith(
        "As the paper describes it: the rule holds in 3 of 4 cases. The exception is case 3 (1).\n"
    )


@pytest.mark.parametrize("name", all_studies())
def test_no_verdict_rests_on_a_setting_tried_with_the_table_in_view(name):
    study = all_studies()[name]
    spoilt = pulled(name, lambda row: 1e9 if row.table == "sensitivity" else None)
    for claim in study.claims:
        assert list(map(str, claim.cases(spoilt))) == list(
            map(str, claim.cases(committed().where(study=name)))
        )


def test_the_front_page_counts_a_number_once_and_names_each_miss():
    cases = some(1, 4) + some(4, 4, through_r=True) + some(0, 4, basis=Basis.SOFTWARE)
    claim = Claim("", "", Below(1), lambda _: cases, hu=HUNumbers("Errors", "table-1"))
    page = overview([Paper("paper", 1, Results([]), [], claims=[claim])])
    assert page.exhibits[0].groups[0][0].cells[2:] == ["1 of 4", ""]
    [(title, text, target)] = page.answers[0].points
    assert (title, target) == ("Errors", "paper-table-1")
    assert text == "1 of 4 agree. The misses are case 1 (1), case 2 (1) and case 3 (1)."


def test_the_default_for_fertility_is_the_winner_of_its_backtest():
    errors = committed().where(table="backtest", study="hyndman-ullah-2007-fertility", metric="ise")
    products = {
        m: math.prod(errors.where(model=m).column("value")) for m in errors.distinct("model")
    }
    assert len(products) >= 5 and min(products, key=products.get) == DEFAULT_FERTILITY_MODEL


def test_a_verdict_on_some_countries_says_how_many():
    cases = [Case(c, 0 if c < "E" else math.nan, countries=(c,)) for c in "ABCDEFGHI"]
    assert verdict_on(cases, countries=9).full_verdict == "reproduced (tested on 4 of 9 countries)"
    assert verdict_on(cases[:4], countries=4).full_verdict == "reproduced"
    about_four = Claim("", "", Below(1), lambda _: cases[:4], countries=4)
    assert judge(about_four, Results([]), 9).full_verdict == "reproduced"


@pytest.mark.parametrize(
    "test, words, inside, outside",
    [
        (Within(0.1, "theirs"), "is within 10% of theirs", 2.19, 2.21),
        (Near(0.5, "theirs"), "is within 0.5 of theirs", 1.5, 1.49),
        (Below(0.8, "theirs"), "is below 0.8 times theirs", 1.59, 1.6),
        (Above(1, "theirs"), "is above theirs", 2.01, 2),
    ],
)
def test_the_rule_that_is_printed_is_the_one_applied(test, words, inside, outside):
    assert str(test) == words
    assert test.holds(Case("", inside, 2)) and not test.holds(Case("", outside, 2))
