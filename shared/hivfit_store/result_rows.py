"""The figures of a result as ordinary rows, for dashboards and reports to query."""

from functools import singledispatch
from typing import Any

from sqlalchemy import Table

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.monte_carlo.result import MonteCarloResult
from hivfit.analysis.selection.result import SelectionResult
from hivfit.analysis.study.result import StudyResult
from hivfit.schema import Result
from hivfit_store import tables

Rows = dict[Table, list[dict[str, Any]]]

_SCORES = {"model", "sse", "n", "k", "aic", "aicc", "bic"}


def result_rows(job_id: str, result: Result) -> Rows:
    """Rows by table. A kind of result without tables of its own has none."""
    found = _rows(result).items()
    return {table: [{"job_id": job_id, **row} for row in rows] for table, rows in found if rows}


@singledispatch
def _rows(result: Result) -> Rows:
    return {}


@_rows.register
def _fit_rows(result: FitResult) -> Rows:
    parameters = [
        {
            "name": name,
            "value": found.value,
            "estimated": found.estimated,
            "se": found.se,
            "interval_low": found.interval[0] if found.interval else None,
            "interval_high": found.interval[1] if found.interval else None,
            "at_bound": found.at_bound,
        }
        for name, found in result.parameters.items()
    ]
    return {
        tables.fits: [result.model_dump(include=_SCORES | {"r0"})],
        tables.fit_parameters: parameters,
    }


@_rows.register
def _selection_rows(result: SelectionResult) -> Rows:
    ranks = [
        {
            **candidate.model_dump(include=_SCORES | {"delta", "weight"}),
            "rank": rank,
            "fit_id": candidate.fit,
            "error_code": candidate.error.code if candidate.error else None,
        }
        for rank, candidate in enumerate(result.ranking, 1)
    ]
    return {tables.rankings: ranks}


@_rows.register
def _monte_carlo_rows(result: MonteCarloResult) -> Rows:
    errors = [
        {
            **level.model_dump(include={"noise_level", "replicates", "failed"}),
            "position": position,
            "fit_id": result.fit,
            "parameter": name,
            "are": are,
            "identifiable": level.identifiable[name],
        }
        for position, level in enumerate(result.levels)
        for name, are in level.are.items()
    ]
    return {tables.relative_errors: errors}


@_rows.register
def _study_rows(result: StudyResult) -> Rows:
    parts = {
        "selection_id": result.selection,
        "fit_id": result.fit,
        "monte_carlo_id": result.monte_carlo,
    }
    return {tables.studies: [parts]}
