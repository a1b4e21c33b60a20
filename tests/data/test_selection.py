"""An option takes effect or is an error, and a label on the output is true of the data."""

import io

import pandas as pd
import pytest
import support
from layouts import ABRIDGED, SINGLE, assert_same, both_sexes, cautions, of_sex, read, truth, write
from numpy.testing import assert_allclose

import harness

TOTAL = both_sexes(ABRIDGED)


def places(column, ours="Testland"):
    other = TOTAL.assign(deaths=2 * TOTAL.deaths)
    return pd.concat([other.assign(**{column: "Elsewhere"}), TOTAL.assign(**{column: ours})])


@pytest.mark.parametrize("column", ["country", "Entity", "Gebiet", "x7"])
def test_a_country_is_found_by_its_value(column):
    surface = read(places(column), country="testland")
    assert_same(surface, truth())
    assert surface.name == "testland" and not cautions(surface)
    with pytest.raises(harness.InputError, match="Nowhere.*Elsewhere, Testland"):
        read(places(column), country="Nowhere")


def test_a_country_may_be_a_heading_a_code_or_in_the_title():
    rates = TOTAL[["year", "age"]].assign(Testland=TOTAL.deaths / TOTAL.exposure, Elsewhere=0.1)
    assert_same(read(rates, country="Testland"), truth(), exposures=False)
    assert_same(read(places("geo", "TL:Testland"), country="TL"), truth())
    assert_same(
        read("Testland, 2011-2016\n" + TOTAL.to_csv(index=False), country="Testland"), truth()
    )


@pytest.mark.parametrize(
    "column, female, male",
    [
        ("CD_SEX", "F", "M"),
        ("Dim1", "Female", "Male"),
        ("g", "W", "M"),
        ("sexo", "M", "H"),
        ("Geslacht", "Vrouwen", "Mannen"),
        ("", "kvinnor", "män"),
        ("SEX", "F:Females", "M:Males"),
        ("SexID", 2, 1),
        ("Sukupuoli", "2 Naiset", "1 Miehet"),
    ],
)
def test_sexes_are_found_by_their_values(column, female, male):
    frame = ABRIDGED.assign(sex=ABRIDGED.sex.map({"female": female, "male": male}))
    for sex in ("female", "male", "total"):
        assert_same(read(frame.rename(columns={"sex": column}), sex=sex), truth(sex=sex))


@pytest.mark.parametrize("female, male", [("f", "m"), ("v", "m"), ("m", "h"), ("women", "men")])
def test_sexes_in_headings(female, male):
    frame = of_sex(ABRIDGED, "female")[["year", "age"]]
    for sex, letter in (("female", female), ("male", male)):
        for name in ("deaths", "exposure"):
            frame[f"{name}_{letter}"] = of_sex(ABRIDGED, sex)[name].to_numpy()
    for sex in ("female", "male", "total"):
        assert_same(read(frame, sex=sex), truth(sex=sex))


def test_a_sum_over_labels_we_cannot_read_is_not_called_female():
    coded = ABRIDGED.assign(sex=ABRIDGED.sex.map({"female": "k1", "male": "k2"}))
    coded = coded.rename(columns={"sex": "grp"})
    with pytest.raises(harness.InputError, match="--where grp=k1"):
        read(coded, sex="female")
    assert_same(read(coded, sex="female", where={"grp": "k1"}), truth(sex="female"))
    zero_one = ABRIDGED.assign(sex=(ABRIDGED.sex == "female").astype(int))
    with pytest.raises(harness.InputError, match="is no sex"):
        read(zero_one, sex="female")
    assert_same(read(zero_one, sex="female", where={"sex": 1}), truth(sex="female"))


def test_the_sex_that_a_file_has_is_its_label_and_the_other_is_refused():
    women = ABRIDGED[ABRIDGED.sex == "female"]
    assert read(women).sex == read(ABRIDGED, where={"sex": "female"}).sex == "female"
    for other in ("male", "total"):
        with pytest.raises(harness.InputError, match=f"has no {other} data"):
            read(women, sex=other)
    assert "names no sex" in cautions(read(TOTAL, sex="male"))


def test_deaths_of_one_sex_are_not_divided_by_the_population_of_both():
    write("pop.csv", TOTAL.drop(columns="deaths"))
    deaths = ABRIDGED.drop(columns="exposure")
    assert_same(read(deaths, exposures="pop.csv"), truth())
    with pytest.raises(harness.InputError, match="pop.csv: the deaths are by sex"):
        read(deaths, exposures="pop.csv", sex="male")


@pytest.mark.parametrize("frame", [ABRIDGED, SINGLE], ids=["groups", "single"])
def test_years_and_ages_are_found_by_their_values(frame):
    unnamed = both_sexes(frame).rename(columns={"year": "t_ref", "age": "band_no"})
    surface = read(unnamed.to_csv())
    assert_same(surface, truth(frame))
    assert "assumed that column 't_ref' holds the years" in cautions(surface)


def test_where_and_column_are_looked_for_in_both_files():
    deaths = pd.concat([TOTAL.assign(basis="occurrence"), TOTAL.assign(basis="registration")])
    write(
        "people.csv", TOTAL.rename(columns={"exposure": "Jan1", "deaths": "Dec31", "age": "band"})
    )
    surface = read(
        deaths.drop(columns="exposure"),
        exposures="people.csv",
        where={"basis": "occurrence"},
        columns={"exposure": "Jan1", "age": "band"},
    )
    assert_same(surface, truth())
    assert "chose among the deaths alone" in cautions(surface)


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("data.csv --country Sweden", ["--country Sweden"]),
        ("data.csv --where region=North", ["--where region=North", "year, age"]),
        ("data.csv --where year=1066", ["'1066'", "2011"]),
        ("data.csv --column age=Alter", ["--column age=Alter"]),
        ("data.csv --column sex=Gender", ["--column sex=Gender"]),
        ("data.csv --column deaths=D", ["--column deaths=D"]),
        ("data.csv --column deaths=deaths --column deaths=exposure", ["give one"]),
        ("data.csv --combine region=sum", ["--combine region=sum"]),
        ("data.csv --q-span group", ["--q-span group"]),
        ("data.csv --sex female,male", ["names no sex"]),
        ("data.csv --sex female --sex male", ["names no sex"]),
        ("data.csv --ages 0-50 --ages 60-80", ["--ages", "give one"]),
        ("data.csv --exposures a.csv --exposures b.csv", ["--exposures", "give one"]),
        ("rates.csv --population january", ["--population january"]),
        ("rates.csv --exposure-type initial", ["--exposure-type initial"]),
        ("hmd --where region=North", ["--where region=North"]),
        ("hmd --population january", ["--population"]),
        ("hmd --country SWE", ["'SWE'", "TST"]),
        ("sweden --country norway", ["not the population of --country norway"]),
        ("sweden --where region=North", ["bundled", "--where"]),
        ("sweden --column deaths=D", ["bundled", "--column"]),
        ("sweden --population january", ["bundled", "--population"]),
    ],
)
def test_an_option_that_selects_nothing_is_an_error(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    write("data.csv", TOTAL)
    write("rates.csv", TOTAL[["year", "age"]].assign(mx=TOTAL.deaths / TOTAL.exposure))
    support.write_country(tmp_path / "hmd" / "TST", years=range(2000, 2003))
    run("forecast", "--model", "naive", *arguments.split()).refused(*words)


def test_a_repeated_option_adds_to_the_first(run):
    parts = [TOTAL.assign(zone=zone, deaths=TOTAL.deaths * k) for zone, k in zip("abc", (1, 2, 5))]
    parts[1]["exposure"] *= 3
    write("zones.csv", pd.concat(parts))
    ran = run(*"forecast zones.csv --model naive --horizon 1 --where zone=a --where Zone=b".split())
    assert_allclose(pd.read_csv(io.StringIO(ran.out)).rate, truth().rates[:, -1] * 3 / 4)
    assert ran.err.startswith("a+b (total") and "warning" not in ran.err
    write("sexes.csv", ABRIDGED)
    run(*"compare sexes.csv --sex female --sex male --models naive --models drift".split())
    ranked = (
        pd.read_csv("harness-report/results.csv").query("metric == 'rank'").dropna(subset="sex")
    )
    assert len(ranked.groupby(["sex", "model"])) == 4


def test_one_sexless_file_is_not_two_populations(run):
    run("compare", write("data.csv", TOTAL), "--sex", "female,male").refused("names no sex")


def test_a_files_options_do_not_trouble_a_bundled_population_beside_it(run):
    write("data.csv", places("zone"))
    arguments = "compare data.csv usa --where zone=Testland --models naive --horizon 1"
    assert run(*arguments.split()).code == 0
