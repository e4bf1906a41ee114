"""What a Markov chain is asked to do, and its checks."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from hivfit.analysis.protocol import Plan
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.evaluate import Array
from hivfit.schema import Count, Name, Number, Schema, Seed

_ROW_TOLERANCE = 1e-9
_MOST_PEOPLE = 1e15


class RandomPathSettings(Schema):
    """Random histories of the whole population, in which each person moves independently."""

    replicates: Count = 1000
    seed: Seed = 0
    quantiles: list[Annotated[Number, Field(ge=0, le=1)]] = Field(
        default=[0.025, 0.5, 0.975], min_length=1
    )
    """The levels of the bands."""
    keep: Annotated[int, Field(ge=0, le=2**31 - 1, strict=True)] = 0
    """How many of the paths to return in full."""


class MarkovChainRequest(Schema):
    """Project a chain in discrete time, u(n) = u T^n, and find where and when it is absorbed."""

    states: list[Name] = Field(min_length=1)
    """Names, in the order of the matrix's rows and columns."""
    matrix: list[list[Number]]
    """Row i holds the probabilities of moving from state i to each state, and sums to 1."""
    initial: dict[Name, Annotated[Number, Field(ge=0, le=_MOST_PEOPLE)]] = Field(min_length=1)
    """People, or probabilities, by state. A state left out starts empty."""
    steps: Count
    """How far to project."""
    paths: RandomPathSettings | None = None
    """Also draw random paths. `initial` must then be whole numbers."""


def transition_matrix(request: MarkovChainRequest) -> Array:
    """The matrix, with the rounding in each row's sum divided out."""
    matrix = np.array(request.matrix)
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))


def initial_vector(request: MarkovChainRequest) -> Array:
    return np.array([request.initial.get(name, 0.0) for name in request.states])


def check_chain(request: MarkovChainRequest, limits: Limits) -> None:
    states, times = request.states, request.steps + 1
    limits.check("max_states", len(states), "states", ("states",))
    limits.check("max_output_times", times, "output times (steps + 1)", ("steps",))
    values = times * len(states)
    limits.check("max_output_values", values, "output values (times by states)", ("steps",))
    for index, name in enumerate(states):
        if name in states[:index]:
            detail = f"{name} is listed twice; rename one."
            raise InputError("repeated_state", detail, ("states", index))
    _check_matrix(states, request.matrix)
    for name, amount in request.initial.items():
        if name not in states:
            detail = f"{name!r} is not one of the states; {suggest(name, states)}"
            raise InputError("unknown_state", detail, ("initial", name))
        if request.paths and not amount.is_integer():
            detail = f"Random paths move whole people, and {name} starts at {amount}. Round it."
            raise InputError("fractional_count", detail, ("initial", name))
    if not 0 < (total := sum(request.initial.values())) <= _MOST_PEOPLE:
        detail = f"initial sums to {total:g}. Give a total above 0 and at most {_MOST_PEOPLE:g}."
        raise InputError("invalid_initial", detail, ("initial",))
    if paths := request.paths:
        _check_paths(paths, values, limits)


def _check_paths(paths: RandomPathSettings, values: int, limits: Limits) -> None:
    loc = ("paths", "replicates")
    limits.check("max_replicates", paths.replicates, "replicates", loc)
    what = "path values (replicates by times by states)"
    limits.check("max_output_values", paths.replicates * values, what, loc)
    if paths.keep > paths.replicates:
        detail = f"keep is {paths.keep}, but only {paths.replicates} paths are drawn. Lower it."
        raise InputError("invalid_request", detail, ("paths", "keep"))
    curves = 2 + len(paths.quantiles) + paths.keep
    what = "output values (curves by times by states)"
    limits.check("max_output_values", curves * values, what, ("paths",))


def _check_matrix(states: list[str], matrix: list[list[float]]) -> None:
    size = len(states)
    if len(matrix) != size:
        detail = f"The matrix has {len(matrix)} rows for {size} states. Give one per state."
        raise InputError("matrix_not_square", detail, ("matrix",))
    for index, (name, row) in enumerate(zip(states, matrix, strict=True)):
        if len(row) != size:
            detail = f"The row of {name} has {len(row)} entries. Give {size}, one per state."
            raise InputError("matrix_not_square", detail, ("matrix", index))
        for column, entry in enumerate(row):
            if not 0 <= entry <= 1 + _ROW_TOLERANCE:
                raise InputError(
                    "invalid_probability",
                    f"The probability from {name} to {states[column]} is {entry:.12g}. "
                    "Give one between 0 and 1.",
                    ("matrix", index, column),
                )
    by_columns = all(abs(math.fsum(each) - 1) <= 1e-6 for each in zip(*matrix, strict=True))
    for index, (name, row) in enumerate(zip(states, matrix, strict=True)):
        if abs((total := math.fsum(row)) - 1) <= _ROW_TOLERANCE:
            continue
        if total == 0:
            remedy = f"If nobody leaves {name}, put 1 on its diagonal."
        elif by_columns and abs(total - 1) > 1e-6:
            remedy = "The columns do sum to 1: transpose the matrix."
        else:
            remedy = "Correct it: the diagonal is 1 less the chances of leaving."
        raise InputError(
            "row_not_stochastic",
            f"The row of {name} (matrix[{index}]) sums to {total:.12g}, not 1. {remedy}",
            ("matrix", index),
        )


class MarkovChainPlan(Plan):
    request: MarkovChainRequest
