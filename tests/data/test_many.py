"""Reading many populations gives what reading each alone does, from one pass over the file."""

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.data.readers.formats import delimited

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
SEXES = ["female", "male"]


def test_each_population_is_what_where_would_read():
    frame = support.regions()
    frame.sample(frac=1, random_state=0).to_csv("regions.csv", index=False)
    found = harness.load_many("regions.csv", by="region", sex=SEXES)
    assert sorted(found.labels) == [
        (name, sex) for name in sorted(support.REGIONS) for sex in SEXES
    ]
    for (name, sex), surface in found.items():
        alone = harness.load("regions.csv", sex, where={"region": name})
        assert np.array_equal(surface.rates, alone.rates) and surface.checksum == alone.checksum
        assert surface.deaths.sum() == pytest.approx(
            frame.query("region == @name and sex == @sex")["deaths"].sum()
        )


@pytest.mark.parametrize("options", [{"by": "region"}, {"country": ["North", "South"]}, {}])
def test_the_file_is_parsed_once(monkeypatch, options):
    support.regions().to_csv("regions.csv", index=False)
    parses, read = [], delimited.read_body
    monkeypatch.setattr(delimited, "read_body", lambda *each: parses.append(1) or read(*each))
    assert len(harness.load_many("regions.csv", sex=SEXES, **options)) >= 2
    assert len(parses) == 1


def test_two_columns_and_a_stratum_inside_each():
    frame = support.regions().assign(state="A")
    causes = [frame.assign(cause=name, deaths=frame["deaths"] / 2) for name in ("heart", "other")]
    found = harness.load_many(pd.concat(causes), by=["state", "region"])
    assert found.labels[0] == ("A / North", "total")
    whole = harness.load(frame, where={"region": "North"})
    assert found["A / North"].rates == pytest.approx(whole.rates)


def test_exposures_in_another_file_are_matched_by_name_and_not_by_order():
    frame = support.regions().replace({"North": "01001", "South": "01003", "East": "02010"})
    frame.drop(columns="exposure").to_csv("deaths.csv", index=False)
    people = frame.drop(columns="deaths").astype({"region": int}).iloc[::-1]
    people.query("region != 2010").to_csv("people.csv", index=False)
    with pytest.warns(harness.DataWarning, match="02010.*has no rows for 02010"):
        found = harness.load_many("deaths.csv", by="region", exposures="people.csv")
    assert [each.name for each in found] == ["01001", "01003"]
    assert found["01003"].rates == pytest.approx(
        harness.load(frame, where={"region": "01003"}).rates
    )
    assert list(found.failures) == [("02010", "total")]


@pytest.mark.parametrize("column", ["country", "population", "fips"])
def test_any_column_of_labels_will_do(column):
    frame = support.regions().rename(columns={"region": column})
    if column == "fips":
        frame[column] = frame[column].map({"North": 1001, "South": 1003, "East": 2010})
    frame.to_csv("regions.csv", index=False)
    assert len(harness.load_many("regions.csv", by=[column, "sex"])) == 6


def test_years_across_the_top():
    frame = support.regions().eval("rate = deaths / exposure")
    frame.pivot(index=["region", "sex", "age"], columns="year", values="rate").to_csv("wide.csv")
    found = harness.load_many("wide.csv", by="region", sex="male", quantity="m")
    expected = harness.load(support.regions(), "male", where={"region": "East"})
    assert found["East"].rates == pytest.approx(expected.rates)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"by": "county"}, "no column suits --by county; .* choose from: .*region"),
        ({"by": "year"}, "holds ages, years or counts"),
        ({"by": ["region", "county"]}, "only some of the columns"),
        ({"by": "region", "colums": {}}, "did you mean 'columns'"),
        ({"by": "region", "where": {"cause": "x"}}, "no column suits --where cause"),
    ],
)
def test_an_option_that_selects_nothing_is_an_error(options, words):
    with pytest.raises(harness.InputError, match=words):
        harness.load_many(support.regions(), **options)


def test_a_file_without_sexes_does_not_give_two():
    frame = support.regions().query("sex == 'male'").drop(columns="sex")
    with pytest.raises(harness.InputError, match="names no sex"):
        harness.load_many(frame, by="region", sex=SEXES)


def test_members_are_picked_by_label_name_sex_or_position():
    both = harness.load_many("sweden", sex="female,male").select(years=(2000, 2009))
    assert both["SWE", "male"] is both["male"] is both[1] and "male" in both
    for key, cause in [("SWE", "several are called"), ("NOR", "none is called")]:
        with pytest.raises(harness.InputError, match=cause):
            both[key]
    table = both.life_expectancy(65)
    assert (
        list(table) == ["population", "sex", "year", "age", "life_expectancy"] and len(table) == 20
    )
    assert harness.Populations({"a": both[0], "b": both[0]}).labels[1] == ("b", "female")
    with pytest.raises(harness.InputError, match="there twice"):
        harness.Populations([both[0], both[0]])


def test_a_total_among_the_regions_is_not_summed_again():
    frame = support.regions()
    nation = frame.groupby(["sex", "year", "age"], as_index=False)[["deaths", "exposure"]].sum()
    found = harness.load_many(pd.concat([frame, nation.assign(region="Total")]), "region", SEXES)
    assert found.totals()["male"].deaths == pytest.approx(found["Total", "male"].deaths)
