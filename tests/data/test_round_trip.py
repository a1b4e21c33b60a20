"""Any surface, written in any layout, reads back equal; and a large file as a small one does."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
import support
from layouts import ABRIDGED, assert_same, read, truth

import harness
from harness.data.readers.formats import delimited


def any_surface(random):
    first, last = random.choice([0, 20, 55]), random.choice([80, 90, 100])
    ages = [range(first, last + 1), range(first, last + 1, 5)][random.integers(2)]
    start = int(random.integers(1850, 2015))
    years = range(start, start + int(random.integers(2, 9)))
    people = float(random.choice([3e4, 1e6]))
    ages, years, deaths, exposures = support.counts(ages, years, people, int(random.integers(99)))
    exposures = exposures + random.choice([0, 0.25])
    sex, open_ended = str(random.choice(["total", "female", "male"])), bool(random.integers(2))
    return harness.Surface(ages, years, deaths / exposures, exposures, "", sex, open_ended)


def age_labels(surface, pick):
    width = surface.ages[1] - surface.ages[0]
    form = (
        pick("{0}", "{0} years", "Y{0}", "{0} ans") if width == 1 else pick("{0}-{1}", "{0} to {1}")
    )
    labels = [form.format(age, age + width - 1) for age in surface.ages]
    if surface.open_ended:
        labels[-1] = pick("{}+", "{} and over", "Y_GE{}").format(surface.ages[-1])
    return dict(zip(surface.ages, labels))


def any_layout(surface, random, pick):
    frame = surface.to_frame().drop(columns="rate").round({"deaths": 0})
    frame = frame.assign(age=frame.age.map(age_labels(surface, pick)), sex=surface.sex)
    if surface.sex != "total" and pick(True, False):
        other = {"female": "male", "male": "female"}[surface.sex]
        frame = pd.concat([frame, frame.assign(sex=other, deaths=frame.deaths + 1)])
    stratum = pick(None, "region", "cause")
    if stratum:
        share = 0.25 if stratum == "region" else 1
        one = frame.assign(deaths=frame.deaths // 3, exposure=frame.exposure * share)
        rest = frame.assign(
            deaths=frame.deaths - one.deaths, exposure=frame.exposure * (1 - share or 1)
        )
        parts = [one, rest, frame][: pick(2, 3)]
        frame = pd.concat(p.assign(**{stratum: n}) for p, n in zip(parts, ["One", "Two", "Total"]))
    labels = [name for name in frame if name not in ("deaths", "exposure")]
    shape = pick("long", "tidy", "year", "age", "sex")
    if shape != "long":
        frame = frame.melt(labels, var_name="measure")
    if shape in ("year", "age", "sex"):
        down, order = [name for name in [*labels, "measure"] if name != shape], frame[
            shape
        ].unique()
        frame = frame.pivot(index=down, columns=shape, values="value")[list(order)].reset_index()
    elif pick(True, False):
        frame = frame[list(random.permutation(frame.columns))]
    frame = frame.rename(
        columns=pick(str, lambda name: str(name).title(), lambda name: str(name).upper())
    )
    return frame.sample(frac=1, random_state=0) if pick(True, False) else frame


def any_file(frame, pick):
    kind = pick("text", "text", "text", "workbook", "frame")
    if kind == "frame":
        return frame
    if kind == "workbook":
        stream = io.BytesIO()
        frame.to_excel(stream, index=False, startrow=pick(0, 3), startcol=pick(0, 1))
        return stream.getvalue()
    separator, decimal = pick((",", "."), (";", ","), ("\t", "."), ("|", "."), (",", ","))
    table = frame.to_csv(
        sep=separator,
        decimal=decimal,
        index=pick(True, False),
        quoting=pick(0, 1),
        float_format="%.4f",
    )
    whole = pick("", "Table 3\n\n", "# exported\n") + table + pick("", "\nSource: a registry\n")
    content = whole.replace("\n", pick("\n", "\r\n")).encode(pick("utf-8", "utf-8-sig", "utf-16"))
    return pick(bytes, gzip.compress)(content)


@pytest.mark.parametrize("seed", range(120))
def test_any_surface_in_any_layout(seed):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    surface = any_surface(random)
    content = any_file(any_layout(surface, random, pick), pick)
    source = (None, content) if isinstance(content, pd.DataFrame) else (content,)
    assert_same(read(*source, sex=surface.sex), surface)


@pytest.fixture
def counties(monkeypatch):
    """Far longer than the rows that are looked at first, and parsed in several pieces."""
    monkeypatch.setattr(delimited, "_BYTES_AT_ONCE", 15_000)
    monkeypatch.setattr(delimited, "_ENDING_BYTES", 1000)
    parts = [
        ABRIDGED.assign(county=1000 + n, exposure=ABRIDGED.exposure + n - 5) for n in range(11)
    ]
    return pd.concat(parts, ignore_index=True).astype({"deaths": object, "exposure": object})


def test_late_rows_may_be_written_otherwise(counties):
    expected = 11 * truth().deaths
    late = counties.index > 2000
    counties.loc[late, "deaths"] = counties.deaths[late].map("{} p".format)
    counties.loc[late, "exposure"] = counties.exposure[late].map("{:,}".format)
    footer = "Source: a registry, with, more, commas, than, the, table, has\n" + "-\n" * 500
    np.testing.assert_allclose(read(counties.to_csv(index=False) + footer).deaths, expected)


def test_a_late_thousands_point_is_not_taken_for_a_decimal_point(counties):
    counties["deaths"] = counties.deaths // 1000
    counties.loc[2400, "deaths"] = "1.002"
    surface = read(counties.to_csv(index=False, sep=";"), force=True)
    assert surface.deaths.sum() == pytest.approx(counties.deaths.drop(2400).sum() + 1002)


@pytest.mark.parametrize(
    "column, cell, words",
    [("deaths", "4o", "not a number"), ("exposure", -3, "negative"), ("age", "4e", "no age")],
)
def test_errors_name_the_line_far_down(counties, column, cell, words):
    counties["remark"] = ""
    counties.loc[5, "remark"] = "on two\nlines"
    counties.loc[2300, column] = cell
    with pytest.raises(harness.InputError, match=f"line 2305.*{words}"):
        read("Title\n\n" + counties.to_csv(index=False))


def test_numbers_are_read_to_the_last_bit():
    """Recordings of R are found by the checksum of the numbers as read."""
    rates = np.random.default_rng(0).uniform(0.9, 1.1, (19, 6)) * truth().rates
    frame = harness.Surface(truth().ages, truth().years, rates).to_frame()
    for form in ("%.6f", "%.17g"):
        exact = np.array([float(form % rate) for rate in frame.rate])
        surface = read(frame.to_csv(index=False, float_format=form))
        assert np.array_equal(surface.rates.T.ravel(), exact)
