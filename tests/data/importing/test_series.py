"""From rows to series: areas, names, strata and units."""

import pytest

import hivfit
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from tests.data.importing.files import doubts, read, refusal, values

AREAS = "Country,Code,Year,Deaths\nNiger,NER,1990,1\nNigeria,NGA,1990,2\nWorld,WLD,1990,...\n"
AGES = (
    "Year,Age,Deaths,Rate per 100000\n"
    "2008,13-24,211,12.3\n2008,25+,194,16.0\n2009,13-24,200,1.5\n2009,25+,NA,NA\n2010,25+,9,1.0\n"
)


def test_an_area_is_never_guessed():
    assert values(AREAS, area="niger") == values(AREAS, area="ner") == {"deaths": {1990: 1}}
    assert [choice.value for choice in refusal(AREAS).choices] == ["Niger", "Nigeria", "World"]
    assert [choice.value for choice in refusal(AREAS, area="Nige").choices] == ["Niger", "Nigeria"]
    assert refusal("year,deaths\n1990,1", area="Niger").code == "unknown_area"


def test_an_area_too_long_to_be_given_is_not_offered():
    table = f"Country,Year,Deaths\n{'x' * 300},1990,1\nMali,1990,2\n"
    assert [choice.value for choice in refusal(table).choices] == ["Mali"]


def test_areas_of_one_name_are_told_apart():
    table = "Location,Code,Year,Deaths\nGeorgia,GEO,1990,1\nGeorgia,GA,1990,2\n"
    choices = refusal(table, area="Georgia").choices
    assert [values(table, area=c.value)["deaths"][1990] for c in choices] == [1, 2]


def test_an_area_that_is_spelt_in_several_ways():
    table = "Country,Year,Deaths\nViet Nam,1990,1\nVIETNAM*,1991,2\nVeitnam,1992,3\n"
    assert values(table, area="Vietnam") == {"deaths": {1990: 1, 1991: 2}}
    assert doubts(table, area="Vietnam") == ["similar_area"]
    assert doubts(AREAS, area="Niger") == []


def test_every_area_at_once():
    niger, nigeria, world = read_areas(AREAS.encode(), "table.csv", ImportOptions())
    assert (niger.name, niger.code) == ("Niger", "NER")
    assert nigeria.outcome == read(AREAS, area="NGA").dataset
    assert world.outcome.code == "no_figures"


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Estimated adults and children living with HIV", "prevalence"),
        ("PLHIV", "prevalence"),
        ("Personnes vivant avec le VIH", "prevalence"),
        ("Number of deaths due to HIV/AIDS", "deaths"),
        ("Incidence - HIV/AIDS - Sex: Both - Age: All Ages (Number)", "new_infections"),
        ("NewInfections", "new_infections"),
        ("Population; total", "population"),
        ("Prevalence (%)", None),
        ("Deaths per 100 000", None),
        ("AIDS death rate", None),
        ("Deaths averted", None),
        ("Cumulative deaths", None),
        ("TB deaths", None),
        ("Children (0-14) living with HIV", None),
        ("People living with HIV on ART", None),
        ("<b>x</b>", None),
        ("=1+1", None),
    ],
)
def test_names(heading, name):
    assert list(values(f"Year,{heading}\n1990,5000")) == [name or heading]


def test_a_rate_is_not_taken_for_a_count():
    assert list(values("year,prevalence\n1990,5.2%")) == ["prevalence (%)"]
    assert list(values("year,HIV prevalence\n1990,5.2")) == ["HIV prevalence"]
    assert list(values("Per 100 000\nyear,value\n1990,500", filename="deaths.csv")) == ["value"]
    assert doubts("year,prevalence\n1990,5.2") == ["count_or_rate"]
    assert doubts("year,type,deaths\n1990,Crude rate,500") == ["count_or_rate"]
    assert doubts("Per 100 000\nyear,deaths\n1990,500") == ["unit_in_title"]
    assert doubts("year,x (%)\n1990,5", rename="x (%)=prevalence") == ["rate_as_count"]


def test_a_name_from_outside_the_table_is_flagged():
    table = "Year,Value\n1990,5000"
    assert list(values(table, filename="worldbank_population.csv")) == ["population"]
    assert doubts(table, filename="worldbank_population.csv") == ["name_inferred"]
    assert list(values(table, filename="population_growth.csv")) == ["Value"]


def test_columns_are_chosen_renamed_and_scaled():
    table = "year,Deaths,AIDS deaths,Deaths (0-14),other\n1990,9,5 [4-6],1,2"
    assert [choice.value for choice in refusal(table).choices] == ["Deaths", "AIDS deaths"]
    assert len(values(table, column="*")) == 4
    found = read(table, column="aids deaths", rename="deaths=d", scale="d=0.1").dataset.series
    assert (found["d"].value, found["d"].upper) == ([0.5], [0.6])
    assert refusal(table, column="other", scale="deaths=2").code == "unknown_series"
    assert refusal(table, column="other", scale="other=nan").loc == ("scale",)
    assert refusal(table, column="*", rename="other=deaths").code == "repeated_name"


def test_two_columns_of_one_indicator_can_be_told_apart():
    table = "Indicator,Period,FactValueNumeric,Value\nDeaths,1990,1234,1 200"
    found = [values(table, column=choice.value) for choice in refusal(table).choices]
    assert found == [{"deaths": {1990: 1234}}, {"deaths": {1990: 1200}}]


def test_a_unit_in_the_heading_is_applied_once():
    table = "year,Deaths (thousands)\n1990,1.5"
    assert values(table) == values(table, scale="deaths=1000") == {"deaths": {1990: 1500}}


def test_series_in_different_units_are_flagged():
    table = "year,plhiv,new infections\n1990,780,2000"
    assert doubts(table) == ["implausible_scale"]
    assert doubts(table, scale="prevalence=10") == []


def test_strata_are_chosen_or_summed():
    choices = [choice[:2] for choice in refusal(AGES).choices]
    assert choices == [("filter", "Age=13-24"), ("filter", "Age=25+"), ("sum", "Age")]
    assert values(AGES, filter="Age=13-24") == {"deaths": {2008: 211, 2009: 200}}
    assert values(AGES, sum="Age") == {"deaths": {2008: 405, 2009: None, 2010: None}}
    assert doubts(AGES, sum="Age") == ["incomplete_sum"]
    assert refusal(AGES, sum="Age", column="Rate per 100000").code == "invalid_sum"
    assert refusal(AGES, filter="Age=13").code == "unknown_value"


@pytest.mark.parametrize("stratum", ["All ages", "15-49"])
def test_nobody_is_counted_twice(stratum):
    assert refusal(f"{AGES}2008,{stratum},405,1.0\n", sum="Age").code == "invalid_sum"


def test_a_total_is_preferred_to_its_parts():
    assert values(f"{AGES}2008,All ages,405,1.0\n") == {"deaths": {2008: 405}}


def test_repeated_times():
    table = "year,deaths\n1990,1\n1990,2\n"
    assert refusal(table).code == "repeated_time"
    assert read(table, repeats="replicates").dataset.series["deaths"].value == [1, 2]
    assert values(table, repeats="sum") == {"deaths": {1990: 3}}
    assert doubts(table.replace(",2", ",1")) == ["repeated_rows"]


def test_the_library_reads_a_path_and_passes_doubts_on(tmp_path):
    path = tmp_path / "population.csv"
    path.write_text("Country,Year,Value\nMali,1990,9\nChad,1990,6\n")
    with pytest.warns(UserWarning, match="name_inferred"):
        dataset = hivfit.read_dataset(path, area="Mali", scale={"population": 1e6})
    assert dataset.series["population"].value == [9e6]
    with pytest.raises(hivfit.InputError, match="did you mean area"):
        hivfit.read_dataset(path, arae="Mali")
