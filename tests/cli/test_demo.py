"""The expected values were computed apart from hivfit, with scipy."""

import os
import re
import subprocess

from hivfit_cli.study_tables import print_study
from hivfit_cli.terminal import plain_console
from tests.support.documents import CONST, one_series
from tests.support.processes import HIVFIT, PATIENCE


def test_the_demo_prints_the_study_and_leaves_only_its_report(tmp_path):
    ended = subprocess.run(
        [*HIVFIT, "demo"],
        cwd=tmp_path,
        env={**os.environ, "COLUMNS": "80", "TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert ended.returncode == 0, ended.stderr
    ranking = re.findall(r"^(erlang-m\d) +\d +([\d.]+) ", ended.stdout, re.MULTILINE)
    assert len(ranking) == 9
    assert ranking[0] == ("erlang-m4", "1.68053")
    assert ("erlang-m7", "1.68523") in ranking
    assert re.search(r"erlang-m5 +beta 0.34156 +gamma 0.32350 +kappa 275.77", ended.stdout)
    assert re.findall(r"^(\d+)% .* 1,000 ", ended.stdout, re.MULTILINE) == ["0", "5", "30"]
    assert max(map(len, (ended.stdout + ended.stderr).splitlines())) <= 80
    assert "\x1b" not in ended.stdout + ended.stderr
    assert ended.stdout.index("erlang-m4") < ended.stdout.index("The model fits well")
    assert "New infections: 1.3 million in 2024" in ended.stdout
    assert len(re.findall("warning:", ended.stdout + ended.stderr, re.IGNORECASE)) <= 3
    assert (
        ended.stdout.index("fits poorly")
        < ended.stdout.index("[serious]")
        < ended.stdout.index("AICc")
    )
    assert "3,270 of 3,270" in ended.stderr
    assert "The report is in hivfit-report.html" in ended.stderr
    [report] = tmp_path.iterdir()
    assert "erlang-m4" in report.read_text()


def test_names_are_not_read_as_markup(service, capsys):
    name = "[red]x[/] :smile:"
    request = {
        "models": [{**CONST, "name": name}],
        "dataset": one_series("y", [1, 2, 3, 4], [7, 8, 8, 9]),
        "replicates": 10,
    }
    study = service.result("studies", request)
    print_study(plain_console(), study, {study["fit"]: study["best"]})
    assert capsys.readouterr().out.count(name) >= 3
