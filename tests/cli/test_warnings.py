"""What the command says of a fit, and in what order."""

import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from hivfit_cli.commands.analyses import ANALYSES
from hivfit_cli.output.advice import in_flags

FLAGS = {analysis.command: analysis.flags for analysis in ANALYSES}
GROWTH = "parameters: {r: {value: 0.2, estimate: true}}\nstates: {x: 100}\nequations: {x: r*x}"


def test_the_verdict_opens_the_output_and_the_losers_are_folded_away(offline):
    line = "select world-1990-2008 --model erlang-m4,erlang-m8,erlang-m1 --starts 8"
    ended = offline(line)
    assert ended.out.lstrip().startswith("Of 3 models the best is erlang-m4, which fits poorly")
    shown = [one for one in ended.err.splitlines() if one.startswith("Warning")]
    assert shown[0].startswith("Warning: [serious] erlang-m4: The fit misses deaths by 17%")
    assert not any(re.match(r"Warning: (\S+ )?erlang-m[18]", one) for one in shown)
    assert re.search(r"\d+ notes not shown \(.*undetermined.*\). Add --notes", ended.err)
    assert "Note: erlang-m8: The data do not determine" in offline(line, "--notes").err


def test_advice_can_be_typed_as_it_is_given(offline):
    days = (date(2021, 3, 1) + timedelta(days=day) for day in range(15))
    counts = np.random.default_rng(0).poisson(100 * np.exp(0.1 * np.arange(15)))
    Path("m.yaml").write_text(GROWTH)
    Path("d.csv").write_text("date,x\n" + "".join(map("{},{}\n".format, days, counts)))
    line = "forecast d.csv --model m.yaml --noise poisson --replicates 200"
    first = offline(line, "--horizon", "0.01")
    assert first.err.count("taken as per year") == 1
    advice = re.search(r"set (--time-unit \w+)", first.err)[1]
    scenario = "--scenario half=r*0.5@2021-03-15 --times 2021-03-16:2021-03-25:3 --json"
    result = offline(f"{line} {advice} {scenario}").json["result"]
    assert result["time"] == [15, 18, 21, 24]
    halved = result["scenarios"]["half"]["series"]["x"]["point"][-1]
    assert halved == pytest.approx(100 * np.exp(0.1 * 14 + 0.05 * 10), rel=0.05)


def test_a_saved_simulation_can_be_fitted(offline):
    Path("m.yaml").write_text(GROWTH)
    Path("s.json").write_text(offline("simulate m.yaml --set r=0.3 --times 0:4 --json").out)
    result = offline("fit s.json --model m.yaml --json").json["result"]
    assert result["parameters"]["r"]["value"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("command", "message", "expected"),
    [
        ("fit", 'Use "noise": "negative-binomial".', "Use --noise negative-binomial."),
        ("fit", "If so, set t0 to that time.", "If so, set --t0 to that time."),
        (
            "fit",
            "Use more starts, or use another model.",
            "Use more --starts, or use another model.",
        ),
        ("fit", 'To estimate it, add "estimate": true.', "To estimate it, add --estimate NAME."),
        ("fit", 'Fit with "start_from": "integral".', "Fit with --option start_from=integral."),
        ("fit", 'Write "period": "spacing".', 'Write "period": "spacing".'),
        (
            "fit",
            "Give count_rows=true, or give per=year.",
            "Give --count-rows, or give --per=year.",
        ),
        ("forecast", "Name an observable in deaths.", "Name an observable in --deaths."),
        ("bootstrap", 'Use "resample": "parametric".', "Use --resample parametric."),
    ],
)
def test_advice_names_the_flags_of_the_command(command, message, expected):
    assert in_flags(message, FLAGS[command], ["start_from"]) == expected
