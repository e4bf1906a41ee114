"""The commands `forecast` and `backtest`."""

import re
from dataclasses import replace

from hivfit_cli.arguments.common import DATA, FIT, FITTING, MODEL, MODELS, SEED, repeated
from hivfit_cli.arguments.flags import Flag, Given
from hivfit_cli.arguments.values import fraction, grid, listed, named, number, whole
from hivfit_cli.client import Json
from hivfit_cli.commands.analysis import Analysis, Step
from hivfit_cli.exits import UsageError


def _change(text: str) -> Json:
    found = re.fullmatch(r"(\w+)\s*([*=])([^@]+)@(.+)", text)
    if not found:
        raise ValueError(f"{text!r} is not a change, such as beta*0.7@2025 or gamma=0.1@2025.")
    name, sign, amount, since = found.groups()
    kind = "factor" if sign == "*" else "value"
    return {"parameter": name, kind: number(amount), "since": number(since)}


class _FromFitOrSelection(Analysis):
    def _fit_step(self, request: Json, given: Given) -> list[Step]:
        if "selection" not in request:
            return super()._fit_step(request, given)
        for flag in self.fit_first:
            if flag in given and flag.field != SEED.field:
                raise UsageError(f"{flag.name} is for a new fit; leave it out with --selection.")
        return []


_HORIZON = Flag("--horizon", "TIME", "How far ahead to forecast.", "horizon", number)
_BANDS = (
    Flag("--levels", "LEVELS", "Of the bands. Default: 50%,80%,95%.", "levels", listed(fraction)),
    Flag("--replicates", "N", "Bootstrap refits. Default: 1000.", "replicates", whole),
)

COMMANDS = (
    _FromFitOrSelection(
        "forecast",
        "forecasts",
        "Forecast with bands and scenarios: from --fit, --selection, or DATA and --model.",
        optional=(
            FIT,
            Flag("--selection", "ID", "Average an earlier selection's models.", "selection"),
            _HORIZON,
            Flag("--step", "TIME", "Spacing in the horizon. Default: the data's.", "step", number),
            Flag("--times", "TIMES", "In place of --horizon: FROM:TO or a list.", "times", grid),
            Flag("--observables", "A,B", "Default: those fitted.", "observables", listed()),
            repeated(
                "--scenario",
                "NAME=CHANGES",
                "As in 'care=beta*0.7@2025,gamma=0.1@2027'.",
                "scenarios",
                named(listed(_change)),
            ),
            Flag("--infections", "NAME", "The observable for infections averted.", "infections"),
            Flag("--deaths", "NAME", "The observable for deaths averted.", "deaths"),
            *_BANDS,
            SEED,
        ),
        fit_first=(DATA, MODEL, *FITTING),
    ),
    Analysis(
        "backtest",
        "backtests",
        "Forecast from past origins, and score each model beside a straight line.",
        required=(
            DATA,
            replace(MODELS, help="A name, id or file. Repeat it, or use commas."),
            _HORIZON,
        ),
        optional=(
            Flag("--origins", "TIMES", "FROM:TO or a list. Default: the last 5.", "origins", grid),
            Flag(
                "--baseline-points",
                "N",
                "Recent times that the line is fitted to. Default: 5.",
                "baseline_points",
                whole,
            ),
            *_BANDS,
            *FITTING,
        ),
    ),
)
