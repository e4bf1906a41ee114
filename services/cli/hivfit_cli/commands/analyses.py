"""A command for each analysis. To add one, add an entry."""

from dataclasses import replace

from hivfit_cli.arguments import values
from hivfit_cli.arguments.common import (
    DATA,
    ESTIMATE,
    FIT,
    FITTING,
    INITIAL,
    MODEL,
    MODEL_ARGUMENT,
    MODELS,
    REFITTING,
    SEED,
    SET,
    T0,
    YEARS,
    repeated,
)
from hivfit_cli.arguments.flags import Flag
from hivfit_cli.arguments.values import listed, named, number, times, whole
from hivfit_cli.commands import forecasts, intervals
from hivfit_cli.commands.analysis import Analysis

ERLANG_MODELS = [f"erlang-m{index}" for index in range(1, 10)]

_TIMES = Flag("--times", "TIMES", "FROM:TO, FROM:TO:STEP, or a list with commas.", "times", times)
_STATES = Flag("--states", "A,B", "The states, in the matrix's order.", "states", listed())
_MATRIX = Flag("--matrix", "ROWS", "By rows, as in '0.9,0.1;0,1'.", "matrix", values.matrix)
_START = repeated("--initial", "STATE=N", "People in a state at first.", "initial", named(number))
_STEPS = Flag("--steps", "N", "How far to project.", "steps", whole)

ANALYSES = (
    forecasts.COUNTRY,
    Analysis(
        "study",
        "studies",
        "Rank models on data, then check by Monte Carlo how well the best is determined.",
        required=(DATA,),
        optional=(MODELS, *FITTING, *REFITTING),
        defaults={"models": ERLANG_MODELS},
    ),
    Analysis(
        "fit",
        "fits",
        "Estimate one model's parameters from data.",
        required=(DATA, MODEL),
        optional=FITTING,
    ),
    Analysis(
        "select",
        "selections",
        "Fit several models and rank them by AICc.",
        kind="selection",
        required=(DATA,),
        optional=(MODELS, *FITTING),
        defaults={"models": ERLANG_MODELS},
    ),
    Analysis(
        "monte-carlo",
        "identifiability/monte-carlo",
        "Refit to noisy copies of a fit. Give --fit, or DATA and --model to fit first.",
        optional=(FIT, *REFITTING, SEED),
        fit_first=(DATA, MODEL, *FITTING),
    ),
    Analysis(
        "simulate",
        "simulations",
        "Solve a model at given times.",
        kind="simulation",
        required=(MODEL_ARGUMENT, _TIMES),
        optional=(SET, INITIAL, T0),
    ),
    Analysis(
        "structural",
        "identifiability/structural",
        "Find which parameters perfect data could determine.",
        required=(MODEL_ARGUMENT,),
        optional=(
            Flag("--observables", "A,B", "What is observed.", "observables", listed()),
            Flag(
                "--initial-unknown",
                None,
                "Take each initial value as one more unknown.",
                "initial_known",
                switched=False,
            ),
            SET,
            INITIAL,
            ESTIMATE,
            T0,
        ),
    ),
    Analysis(
        "equilibria",
        "equilibria",
        "Find R0 and equilibria, with stability: of MODEL, of --fit, or of MODEL fitted to --data.",
        optional=(
            MODEL_ARGUMENT,
            FIT,
            Flag("--portrait", "X,Y", "A phase portrait of two states.", "portrait", values.plane),
            Flag("--sweep", "NAME=FROM:TO:STEP", "Vary a parameter.", "sweep", values.sweep),
            SET,
            INITIAL,
            T0,
            SEED,
        ),
        fit_first=(replace(DATA, name="--data"), MODEL_ARGUMENT, *FITTING),
    ),
    Analysis(
        "transitions",
        "transitions",
        "Estimate the matrix T in N(t+1) = T N(t), whose states are series of the data.",
        required=(DATA, _STATES),
        optional=(
            Flag("--method", "NAME", "Such as least-squares (default) or continuous.", "method"),
            YEARS,
            Flag("--step", "TIME", "The time that T covers.", "step", number),
            Flag("--skip-gaps", None, "Leave out times with a missing state.", "skip_gaps"),
        ),
    ),
    Analysis(
        "markov-chain",
        "markov-chains",
        "Project a Markov chain, and find where and when it is absorbed.",
        required=(_STATES, _MATRIX, _START, _STEPS),
        optional=(
            Flag("--paths", "N", "Also draw this many random paths.", "paths.replicates", whole),
            replace(SEED, field="paths.seed"),
        ),
    ),
    Analysis(
        "peaks",
        "peaks",
        "Smooth a series and find its peaks.",
        required=(DATA,),
        optional=(
            Flag("--series", "NAME", "Needed if the data has more than one.", "series"),
            YEARS,
            Flag(
                "--smoothing", "X", "0 interpolates. Default: from the data.", "smoothing", number
            ),
            Flag("--min-prominence", "X", "Smaller peaks are minor.", "min_prominence", number),
        ),
    ),
    *intervals.COMMANDS,
    *forecasts.COMMANDS,
)
