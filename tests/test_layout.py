"""The rules of the tree that import-linter cannot hold."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hivfit
from hivfit.analysis.registry import ANALYSES
from hivfit.report.registry import VIEWS
from hivfit.report.warnings_page import warnings_page
from hivfit.warning_codes import Warn
from tests.support.processes import ROOT

PACKAGE = Path(hivfit.__file__).parent
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
}
FOLDERS = {kind: kind.replace("-", "_") for kind in ANALYSES}


def files_with(pattern):
    return sorted(name for name, text in SOURCES.items() if re.search(pattern, text))


@pytest.mark.parametrize(("kind", "folder"), FOLDERS.items())
def test_an_analysis_is_where_its_kind_says(kind, folder):
    analysis, home = ANALYSES[kind], f"hivfit.analysis.{folder}"
    assert type(analysis).__module__ == f"{home}.job"
    assert analysis.request_type.__module__ == analysis.plan_type.__module__ == f"{home}.request"
    assert analysis.result_type.__module__ == f"{home}.result"
    assert VIEWS[kind].__module__ == f"hivfit.report.views.{folder}"
    assert list((ROOT / "tests/analysis" / folder).glob("test_*.py"))


def test_every_folder_and_view_is_an_analysis():
    folders = {name.split("/")[1] for name in SOURCES if re.match(r"analysis/.+/", name)}
    views = {Path(name).stem for name in SOURCES if name.startswith("report/views/")}
    assert folders == views - {"__init__"} == set(FOLDERS.values())


def test_the_estimator_is_chosen_in_one_place():
    assert files_with(r'[=!]= "integral"|"integral" (not )?in ') == [
        "inference/estimators/__init__.py"
    ]


def test_what_the_api_imports_loads_nothing_heavy():
    code = "import sys, hivfit.workspace, hivfit.data.importing.reader; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"scipy", "sympy", "flint", "numba", "llvmlite", "matplotlib", "pycountry"}
    assert heavy & set(loaded) == set()


def test_a_late_import_is_the_one_that_type_checkers_see():
    for name in set(files_with(r"= lazy_import\(")) - {"lazy.py"}:
        [branch] = [one for one in ast.parse(SOURCES[name]).body if isinstance(one, ast.If)]
        seen = {
            alias.name: f"{one.module}.{alias.name}" if hasattr(one, "module") else alias.name
            for one in branch.body
            for alias in one.names
        }
        late = {one.targets[0].id: one.value.args[0].value for one in branch.orelse}
        assert late
        assert late.items() <= seen.items(), name


def test_every_warning_has_a_declared_code_and_every_code_is_used():
    assert files_with(r"(?<!class )\bNotice\(") == ["warning_codes.py"]
    used = {code for text in SOURCES.values() for code in re.findall(r"\bWarn\.(\w+)", text)}
    assert used == set(Warn.__members__)


def test_the_manual_lists_the_warnings_as_they_are_declared():
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    assert page == warnings_page(), "run `make docs`"
    headings = re.findall(r"^## .+", page, re.MULTILINE)
    assert len(headings) == len(set(headings))
