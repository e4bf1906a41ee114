"""Invented figures in the shapes that publishers export."""

import pytest

from tests.data.importing.files import doubts, read, refusal, values, workbook

SHAPES = {
    "WHO data portal": (
        "IND_UUID,DIM_TIME,DIM_GEO_CODE_M49,IND_NAME,GEO_NAME_SHORT,DIM_SEX,COUNT_N\n"
        "A1,2000,466,People dying from HIV-related causes,Mali,TOTAL,5000\n"
        "A1,2000,466,People dying from HIV-related causes,Mali,MALE,2000"
    ),
    "WHO GHO": (
        "Indicator,Location,Period,FactValueNumericPrefix,FactValueNumeric,FactValueUoM,Value\n"
        "Number of people dying from HIV-related causes,Mali,2000,,5000,,5000 [4000 - 6000]"
    ),
    "WHO through HDX": (
        "GHO (DISPLAY),YEAR (DISPLAY),STARTYEAR,REGION (DISPLAY),COUNTRY (DISPLAY),Numeric\n"
        "#indicator+name,#date+year,#date+year+start,#region+name,#country+name,#indicator+value\n"
        "AIDS deaths,2000,2000,Africa,Mali,5000"
    ),
    "UNICEF": (
        "REF_AREA:Geographic area,INDICATOR:Indicator,SEX:Sex,TIME_PERIOD:Time period,"
        "OBS_VALUE:Observation Value,UNIT_MULTIPLIER:Unit multiplier\n"
        "MLI: Mali,HVA_DTH: AIDS-related deaths,_T: Total,2000,5,3: Thousands\n"
        "MLI: Mali,HVA_DTH: AIDS-related deaths,F: Female,2000,2,3: Thousands"
    ),
    "SDMX codes": (
        "REF_AREA,INDICATOR,SEX,TIME_PERIOD,OBS_VALUE,UNIT_MULT,DECIMALS\n"
        "MLI,DEATHS,_T,2000,5,3,0\nMLI,DEATHS,F,2000,2,3,0"
    ),
    "SDMX codes and labels": (
        "REF_AREA,Geographic area,INDICATOR,Indicator,TIME_PERIOD,OBS_VALUE\n"
        "MLI,Mali,HVA_DTH,AIDS-related deaths,2000,5000"
    ),
    "DataBank": (
        "Time,Time Code,Country Name,AIDS estimated deaths (UNAIDS estimates) [SH.DYN.AIDS.DH]\n"
        "2000,YR2000,Mali,5000"
    ),
    "UNdata": (
        "Country or Area,Year,AIDS deaths,Value Footnotes\nMali,2000,5000,1\n"
        "footnoteSeqID,Footnote\n1,Revised"
    ),
    "AtlasPlus": (
        "Indicator,Year,Geography,Cases (95% CI),Rate per 100000 (95% CI)\n"
        'HIV deaths,2000,Mali,"5,000 (4,000 - 6,000)",11.1 (8.0 - 14.2)'
    ),
    "OWID": (
        'Entity,Year,"Deaths that are from HIV/AIDS, in both sexes aged all ages"\nMali,2000,5000'
    ),
    "German": "Land;Meldejahr;Geschlecht;Todesfälle\nMali;2000;Gesamt;5000\nMali;2000;weiblich;9",
    "Spanish": "País;Periodo;Sexo;Defunciones\nMali;2000;Ambos sexos;5000\nMali;2000;Hombres;9",
}
EUROSTAT = (
    "freq,unit,sex,geo\\TIME_PERIOD\t2011 \t2012 \t2013 \n"
    "A,THS,T,FR\t48 \t45.5 p\t: c\nA,THS,F,FR\t12 b\t: \t10 ep\nA,THS,T,DE\t42 \t41 bu\t40 m\n"
)


@pytest.mark.parametrize("publisher", SHAPES)
def test_a_shape(publisher):
    table = SHAPES[publisher]
    area = "Mali" if "Mali" in table else "MLI"
    assert values(table, area=area) == {"deaths": {2000: 5000}}
    assert doubts(table, area=area) == []


def test_eurostat_labels_and_flags():
    assert values(EUROSTAT, area="FR") == {"THS": {2011: 48_000, 2012: 45_500, 2013: None}}
    assert values(EUROSTAT, area="DE")["THS"][2013] == 40_000
    assert doubts(EUROSTAT, area="FR") == []
    assert doubts(EUROSTAT, area="DE") == ["flagged_figures"]


def test_flags_between_the_years_of_a_workbook():
    rows = [
        ["TIME", "2011", None, "2012"],
        ["GEO (Labels)"],
        ["France", 480, None, 455],
        ["Germany", 420, "b", 410],
    ]
    assert values(workbook(Data=rows), area="Germany") == {"value": {2011: 420, 2012: 410}}


def test_a_sign_in_its_own_column_makes_a_limit():
    table = (
        "Indicator,Period,FactValueNumericPrefix,FactValueNumeric,FactValueNumericLowPrefix,"
        "FactValueNumericLow,Value\nDeaths,2000,<,500,<,200,<500\nDeaths,2001,,612,,520,610"
    )
    dataset, reading = read(table, column="FactValueNumeric")
    series = dataset.series["deaths"]
    assert (series.value, series.below, series.lower) == ([500, 612], [True, False], [None, 520])
    assert reading.warnings == []


@pytest.mark.parametrize(
    "table",
    [
        "IND_NAME,DIM_TIME,COUNT_N,COUNT_NL,COUNT_NU\nDeaths,2000,5,4,7",
        "Année;Décès;Borne inférieure;Borne supérieure\n2000;5;4;7",
        "Indicator,Type,Year,Value\nDeaths,Estimate,2000,5\nDeaths,Low,2000,4\nDeaths,High,2000,7",
    ],
)
def test_bounds(table):
    [series] = read(table).dataset.series.values()
    assert (series.value, series.lower, series.upper) == ([5], [4], [7])


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Deaths ('000)", {"deaths": 5_000}),
        ("Deaths (in 1000s)", {"deaths": 5_000}),
        ("Todesfälle (Tsd.)", {"deaths": 5_000}),
        ("PLHIV (lakh)", {"prevalence": 500_000}),
        ("Deaths in 1000 population", {"Deaths in 1000 population": 5}),
        ("Muertes x 100 000", {"Muertes x 100 000": 5}),
        ("Adults (ages 15+) and children (0-14 years) living with HIV", {"prevalence": 5}),
    ],
)
def test_units_and_names(heading, expected):
    found = values(f"Year\t{heading}\n2000\t5")
    assert {name: series[2000] for name, series in found.items()} == expected


def test_a_change_under_the_last_year_is_not_a_figure():
    table = "Indicator,2023,2023_lower,2024,2024_lower,2024\nDeaths,590,400,620,500,198"
    assert values(table) == {"deaths": {2023: 590, 2024: 620}}
    assert doubts(table) == ["repeated_heading"]


def test_a_total_of_the_years_is_no_stratum():
    table = "Indicator;Sex;2000;2001;Total\nDeaths;M;1;2;3\nDeaths;F;10;20;30"
    assert values(table, sum="Sex") == {"deaths": {2000: 11, 2001: 22}}


def test_tables_side_by_side_keep_their_own_years():
    table = "Year,Deaths,,Year,PLHIV\n2000,90,,1990,5000\n2001,91,,1991,5100"
    assert [values(table, time_column=c.value) for c in refusal(table).choices] == [
        {"deaths": {2000: 90, 2001: 91}},
        {"prevalence": {1990: 5000, 1991: 5100}},
    ]


def test_a_choice_finds_its_column_beside_one_of_codes():
    table = "SEX,Sex,Year,Deaths\nF,Female,2000,2\nM,Male,2000,3"
    found = [values(table, **{c.field: c.value})["deaths"][2000] for c in refusal(table).choices]
    assert found == [2, 3, 5]


def test_a_spreadsheet_error_saved_as_text_is_a_gap():
    assert values("Year,Deaths\n2000,5\n2001,#DIV/0!") == {"deaths": {2000: 5, 2001: None}}


def test_a_year_that_is_written_once():
    table = "Year,Sex,Deaths\n2000,Male,2\n,Female,3\n,Total,5\n"
    assert doubts(table) == ["time_inherited"]
    table += "2001,Male,4\n,Female,5\n,Total,9\n"
    assert (values(table), doubts(table)) == ({"deaths": {2000: 5, 2001: 9}}, [])


def test_any_positive_multiplier():
    table = "INDICATOR,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nPOP,2000,5,4"
    assert list(values(table).values()) == [{2000: 50_000}]


def test_of_two_copies_the_one_with_bounds_is_read():
    table = "Indicator,Year,Value,Numeric,Low,High\nDeaths,2000,5,5,4,7"
    assert read(table).dataset.series["deaths"].upper == [7]
