"""The commands `country`, `forecast` and `backtest`."""

import re
from dataclasses import replace

from hivfit_cli.arguments.common import (
    DATA,
    FIT,
    FITTING,
    MODEL,
    MODELS,
    SEED,
    SET,
    YEARS,
    repeated,
)
from hivfit_cli.arguments.flags import Flag, Given
from hivfit_cli.arguments.values import fraction, grid, listed, moment, named, number, times, whole
from hivfit_cli.client import Json
from hivfit_cli.commands.analysis import Analysis, Step
from hivfit_cli.exits import UsageError


def _change(text: str) -> Json:
    found = re.fullmatch(r"(\w+)\s*([*=])([^@]+)@(.+)", text)
    if not found:
        raise ValueError(
            f"{text!r} is not a change, PARAMETER*FACTOR@TIME or PARAMETER=VALUE@TIME."
        )
    name, sign, amount, since = found.groups()
    kind = "factor" if sign == "*" else "value"
    return {"parameter": name, kind: number(amount), "since": moment(since)}


def _scenario(text: str) -> Json:
    """One that begins with a factor is its own name."""
    changes = listed(_change)
    return {text: changes(text)} if re.match(r"\w+\s*\*", text) else named(changes)(text)


def _treatment(text: str) -> Json:
    factor, at, since = text.partition("@")
    if not at or fraction(factor) < 0:
        raise ValueError(f"{text!r} is not FACTOR@YEAR, such as 0.5@2026.")
    change = {"parameter": "art_start", "factor": fraction(factor), "since": number(since)}
    return {f"treatment starts times {change['factor']:g} from {change['since']:g}": [change]}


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
    Flag("--bands", "HOW", "bootstrap or hessian. Default: hessian if there are priors.", "bands"),
    Flag("--anchor", None, "Start each series from its latest data.", "anchor"),
)
_SCENARIO = repeated(
    "--scenario",
    "NAME=CHANGES",
    "As in 'care=beta*0.7@2025,gamma=0.1@2027'.",
    "scenarios",
    _scenario,
)

COUNTRY = Analysis(
    "country",
    "countries",
    "Fit, check and forecast a country's epidemic, from yearly national figures.",
    required=(DATA,),
    optional=(
        YEARS,
        replace(
            _HORIZON, metavar="YEARS", help="How far ahead to forecast. Default: 5.", read=whole
        ),
        replace(_SCENARIO, help="As in 'prevention=transmission*0.7@2026'. May be repeated."),
        repeated(
            "--treatment",
            "FACTOR@YEAR",
            "A scenario that scales the rate of starting treatment, as in 1.5@2026.",
            "scenarios",
            _treatment,
        ),
        Flag("--population", "N", "Limits scenarios at high prevalence.", "population", number),
        Flag("--origins", "YEARS", "Also score forecasts from these past years.", "origins", grid),
        replace(SET, help="Fix a parameter, as in e=0.9. May be repeated."),
    ),
    reading={"join_sheets": True},
    for_all_areas=("country-batch", "country-batches"),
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
            Flag("--times", "TIMES", "In place of --horizon: FROM:TO or a list.", "times", times),
            Flag("--observables", "A,B", "Default: those fitted.", "observables", listed()),
            _SCENARIO,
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
        "Forecast from past origins, and score each model beside simple baselines.",
        required=(
            DATA,
            replace(MODELS, help="A name, id or file. Repeat it, or use commas."),
            _HORIZON,
        ),
        optional=(
            Flag("--origins", "TIMES", "FROM:TO or a list. Default: the last 5.", "origins", times),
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
        for_all_areas=("backtest-batch", "backtest-batches"),
    ),
)
