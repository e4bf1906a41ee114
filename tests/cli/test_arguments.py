"""What is settled before any service is asked."""

import subprocess
import sys
from pathlib import Path

import pytest

from hivfit.analysis.registry import ANALYSES as REGISTRY
from hivfit.data.importing.options import ImportOptions
from hivfit_cli.arguments import values
from hivfit_cli.arguments.common import READING
from hivfit_cli.arguments.documents import read_document
from hivfit_cli.commands.analyses import ANALYSES
from hivfit_cli.commands.batches import BATCH
from hivfit_cli.exits import UsageError
from hivfit_cli.output.files import file_stems
from hivfit_cli.output.printing import print_table

FIT = "fit world-1990-2008 --model erlang-m5"


def test_each_analysis_has_a_command_whose_flags_are_its_fields():
    by_kind = {one.kind or one.command: one for one in (*ANALYSES, BATCH)}
    over_areas = {one.for_all_areas[0] for one in ANALYSES if one.for_all_areas}
    assert by_kind.keys() | over_areas == REGISTRY.keys()
    for kind, one in by_kind.items():
        for owner, flags in ((kind, one.required + one.optional), ("fit", one.fit_first)):
            fields = {flag.field.split(".")[0] for flag in flags}
            assert fields <= REGISTRY[owner].request_type.model_fields.keys()


def test_each_way_to_read_a_file_has_a_flag():
    assert {flag.field for flag in READING} == ImportOptions.model_fields.keys() - {"name"}


def test_help_loads_nothing_heavy():
    code = "import sys, hivfit_cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pydantic", "sqlalchemy", "httpx", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("study gone.xlsx", "Cannot read gone.xlsx"),
        ("study", "DATA is missing"),
        ("fit world-1990-2008", "--model MODEL is missing"),
        (f"{FIT} --model erlang-m4", "--model is given 2 times"),
        (f"{FIT} --area Kenya", "--area applies only"),
        (f"{FIT} --years 1990-2008", "--years: '1990-2008' is not FROM:TO"),
        (f"{FIT} --set N0", "not NAME=VALUE"),
        (f"{FIT} --set N0=23,000,000", "Leave out the marks between thousands"),
        (f"{FIT} --set N0=23.000.000", "Leave out the marks between thousands"),
        (f"{FIT} --option integral.typo=1", "integral.typo: is not a known field; choose from"),
        ("study world-1990-2008 --noise-levels 0,5,30", "5 is noise of 500%. Write 5% or 0.05"),
        (f"{FIT} --set mu=1 --estimate mu", "mu is already given"),
        (f"{FIT} --method newton", "--method: Input should be"),
        (f"{FIT} --option strats=3", "did you mean starts?"),
        (f"{FIT} --report gone/report.html", "--report: cannot write"),
        (f"{FIT} --report data.csv", "--report writes HTML"),
        (f"{FIT} --output file/out", "--output: cannot write"),
        (f"{FIT} --url localhost:8000", "is no address"),
        ("monte-carlo", "Give DATA and --model, or --fit"),
        ("monte-carlo --fit abc", "--fit needs a place"),
        ("monte-carlo --fit abc --years 1:2", "--years is for a new fit"),
        ("monte-carlo world-1990-2008 --fit abc", "not both"),
        ("jobs list --data-dir typo", "no database in typo"),
        ("import file", "give --url"),
    ],
)
def test_mistakes_are_caught_before_a_service_starts(offline, line, message):
    Path("file").touch()
    ended = offline(line)
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err
    assert [path.name for path in Path().iterdir()] == ["file"]


def test_yaml_has_numbers_and_names_as_a_modeller_means_them(tmp_path):
    file = tmp_path / "model.yaml"
    file.write_text("N: y\nno: on\ntrue: [1e-3, 010, -.5, 1:30, 2020-01-01, '7', true, null]\n")
    expected = [0.001, 10, -0.5, "1:30", "2020-01-01", "7", True, None]
    assert read_document(file) == {"N": "y", "no": "on", "true": expected}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.yaml", "a: 1\na: 2", "'a' is given twice"),
        ("m.json", '{"a": 1, "a": 2}', "'a' is given twice"),
        ("m.json", '{"a": NaN}', "finite"),
        ("m.yaml", "a: !!python/name:math.pi ''", "line 1"),
        ("m.yaml", "- 1", "map of fields"),
    ],
)
def test_doubtful_documents_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(UsageError, match=message):
        read_document(tmp_path / name)


def test_grids_and_percentages_are_exact():
    assert values.grid("0:0.3:0.1") == [0, 0.1, 0.2, 0.3]
    assert values.fraction("0.7%") == 0.007


def test_file_names_stay_in_their_folder_and_apart():
    assert file_stems(["../x", "S", "s", ""]) == ["_x", "S", "s-2", "_"]


def test_a_wide_table_keeps_every_number_whole_and_names_as_text(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    numbers = [1234567.0 + index for index in range(12)]
    print_table("t", ["name", *"abcdefghijkl"], [["[red]x\x1b[2J", *numbers]])
    out = capsys.readouterr().out
    assert all(f"{number:.0f}" in out for number in numbers)
    assert r"[red]x\x1b[2J" in out
    assert max(map(len, out.splitlines())) <= 40


def test_each_part_of_a_wide_table_says_which_row_is_which(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    rows = [["beta", level, 1111111.0, 2222222.0, last] for level, last in ((0.05, 7), (0.3, 9))]
    print_table("t", ["name", "noise", "a", "b", "c"], rows)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["beta", "0.3", "9"] in lines
