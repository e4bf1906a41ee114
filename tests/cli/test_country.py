"""`hivfit country`, from a workbook to the report."""

import json
from pathlib import Path

from tests.analysis.country.epidemic import workbook_of


def test_a_workbook_becomes_a_report(offline):
    Path("estimates.xlsx").write_bytes(workbook_of("Here", "There"))
    ended = offline("country estimates.xlsx --area There --treatment 2@2026 --report there.html")
    assert ended.code == 0, ended.err
    assert "is the series 'on_art'" in ended.err
    assert "Warning" not in ended.err
    assert ended.out.lstrip().startswith("The model fits well")
    assert "fewer AIDS deaths" in " ".join(ended.out.split())
    assert "<h1>Country: There</h1>" in Path("there.html").read_text()


def test_all_areas_give_one_table(offline):
    Path("estimates.xlsx").write_bytes(workbook_of("Here", "There"))
    ended = offline("country estimates.xlsx --all-areas --json")
    areas = json.loads(ended.out)["result"]["areas"]
    assert [(area["name"], "on_art" in area["held_out"]) for area in areas] == [
        ("Here", True),
        ("There", True),
    ]


def test_a_study_that_fits_badly_says_so_first_and_points_to_it(offline):
    ended = offline("study world-1990-2024 --model erlang-m4 --starts 4 --replicates 8")
    first = next(line for line in ended.err.splitlines() if line.startswith("Warning"))
    assert first.startswith("Warning: [serious] erlang-m4: The fit misses")
    assert "use `hivfit country`," in first
