"""An option beats the table, and both beat the file's name."""

import pytest
from layouts import ABRIDGED, assert_same, both_sexes, cautions, of_sex, read, truth, write

import harness

TOTAL, MEN = both_sexes(ABRIDGED), of_sex(ABRIDGED, "male")
VALUES = TOTAL[["year", "age"]].assign(value=TOTAL.deaths / TOTAL.exposure)
ONE_YEAR = TOTAL[TOTAL.year == 2016].drop(columns="year")


def titled(title, frame):
    return f"{title}\n{frame.to_csv(index=False)}"


@pytest.mark.parametrize("name", ["females.csv", "total.csv"])
def test_sex(run, name):
    assert read(titled("Males", MEN), name).sex == read(MEN.assign(sex="M"), name).sex == "male"
    surface = read(MEN, name, sex="male")
    assert_same(surface, truth(sex="male"))
    assert f"though the name of {name} says" in cautions(surface)
    assert harness.load_many(name, sex="male")[0].sex == "male"
    assert run("inspect", name, "--sex=male", "--save=reading.toml").code == 0
    assert read(None, "reading.toml").sex == "male"


def test_all_causes_is_no_sex():
    assert read(titled("Deaths from all causes", MEN), "males.csv").sex == "male"


def test_a_sex_that_the_table_names_is_never_called_the_other():
    with pytest.raises(harness.InputError, match="use --sex male"):
        read(titled("Males", MEN), sex="female")
    assert read(titled("Males", MEN), label={"Males": "Females"}).sex == "female"


def test_only_the_users_word_overrules_a_name_and_only_that_of_the_data(run):
    write("males.csv", MEN)
    write("women.csv", of_sex(ABRIDGED, "female"))
    run("lifetable", "males.csv", "--sex=female,male").refused("has no female data")
    naive = ["--model=naive", "--horizon=1"]
    spouse = ["--annuity", "--at=65", "--interest=2", "--reversion=50", "--sex=male"]
    run("forecast", "males.csv", *naive, *spouse).refused("spouse")
    run("forecast", "women.csv", "--sex=female", "--reference=males.csv").refused("no female")
    with pytest.raises(harness.InputError, match="males.csv: has no female data"):
        read(None, "women.csv", sex="female", exposures="males.csv")


def test_year():
    def year(content, **options):
        return read(content, "table_2001.csv", **options).years.tolist()

    assert year(ONE_YEAR) == year(titled("Published in 2004", ONE_YEAR)) == [2001]
    assert read(titled("Table for 2002, updated", ONE_YEAR)).years.tolist() == [2002]
    assert year(titled("In 2002", ONE_YEAR)) == year(ONE_YEAR.assign(year=2002)) == [2002]
    assert year(titled("In 2002", ONE_YEAR), year=2003) == year(ONE_YEAR, year=2003) == [2003]


def test_country():
    with pytest.raises(harness.InputError, match="has no 'Sweden'"):
        read(TOTAL.assign(country="Norway"), "sweden.csv", country="Sweden")
    assert read(TOTAL.assign(country="Norway"), "sweden.csv", country="Norway").name == "Norway"


@pytest.mark.parametrize(
    "content", [titled("Death rates", VALUES), VALUES.assign(what="Death rates")], ids=["t", "c"]
)
@pytest.mark.parametrize("name", ["qx.csv", "population.csv", "fertility.csv"])
def test_quantity(content, name):
    assert_same(read(content, name), truth(), exposures=False)
    assert "probabilities of death" in read(content, name, quantity="q", force=True).notes[0]


def test_a_tables_own_exposures_beat_a_file_that_is_named_as_its_partner():
    write("exposures.csv", TOTAL.drop(columns="deaths").assign(exposure=2 * TOTAL.exposure))
    assert_same(read(TOTAL, "deaths.csv"), truth())
    paired = read(TOTAL.drop(columns="exposure"), "deaths.csv")
    assert (paired.exposures == 2 * truth().exposures).all()
    assert "the exposures are those in exposures.csv" in paired.notes


def test_a_title_beats_the_name_of_a_cohort_file():
    assert read(titled("Death rates (period 1x1)", VALUES), "cMx_1x1.txt").years.size == 6
