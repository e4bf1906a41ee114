"""Files as the command reads them."""

import codecs
import json
from pathlib import Path

import pytest

from hivfit_cli.arguments.documents import read_document
from hivfit_cli.exits import UsageError

MODEL = {"description": "Modèle à un état", "states": {"y": 100}}


@pytest.mark.parametrize("suffix", ["yaml", "json"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-32"),
        (b"", "cp1252"),
    ],
)
def test_a_model_in_any_usual_encoding(tmp_path, capsys, suffix, mark, encoding):
    text = "description: Modèle à un état\r\nstates: {y: 100}\r\n"
    text = json.dumps(MODEL, ensure_ascii=False) if suffix == "json" else text
    file = tmp_path / f"model.{suffix}"
    file.write_bytes(mark + text.encode(encoding))
    assert read_document(file) == MODEL
    assert ("cp1252" in capsys.readouterr().err) == (encoding == "cp1252")


def test_another_code_page_is_not_guessed(tmp_path):
    file = tmp_path / "model.yaml"
    file.write_bytes("description: Модель".encode("cp1251"))
    with pytest.raises(UsageError, match="Save it as UTF-8"):
        read_document(file)


def test_limits_are_shown_with_their_signs(offline):
    Path("shares.csv").write_text("year,known\n2019,<5\n2020,>98\n")
    shown = offline("preview shares.csv").out
    assert "<5" in shown
    assert ">98" in shown


def test_the_advice_to_add_up_months_names_a_flag_that_does(offline):
    rows = "".join(f"2019-{month:02},10\n" for month in range(1, 13))
    Path("months.csv").write_text(f"month,deaths\n{rows}")
    assert "--per=year" in offline("preview months.csv").err
    found = offline("preview months.csv --per=year --json").json
    assert found["series"]["deaths"]["value"] == [120]


def test_the_choice_to_count_rows_is_a_flag(offline):
    Path("cases.csv").write_text("year,sex\n2010,M\n2010,F\n2012,F\n")
    assert "--count-rows true" not in offline("preview cases.csv").err
    found = offline("preview cases.csv --count-rows --json").json
    assert found["series"]["cases"]["value"] == [2, 0, 1]
