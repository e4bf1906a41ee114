"""The report: one page of HTML with no script, which loads nothing."""

import base64
import json
import re
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from hivfit.analysis.registry import ANALYSES
from hivfit.report import wording
from hivfit.report.equations import equations
from hivfit.report.render import image
from hivfit.report.table import Table
from hivfit.report.view import AnyView

_MOST_ROWS = 120
_MOST_COLUMNS = 12
_LINE = 100
_AUTOMATIC_NAME = re.compile(r".+-[0-9a-f]{8}")
_HEADINGS = {
    **{name: name.upper() for name in ("sse", "se", "aic", "bic", "r0")},
    "aicc": "AICc",
    "delta": "\u0394AICc",
    "are": "ARE",
    "are_se": "SE of ARE",
}


def page(kind: str, job_id: str, view: AnyView, version: str) -> str:
    request = view.plan.request.model_dump(mode="json", exclude_none=True)
    plots = [
        (plot.title, base64.b64encode(image(plot, "svg")).decode()) for plot in view.dated_plots()
    ]
    return _template().render(
        kind=kind,
        subject=_subject(view),
        analysis=ANALYSES[kind],
        job_id=job_id,
        version=version,
        findings=list(view.findings()),
        verdict=getattr(view.result, "verdict", None),
        warnings=view.result.warnings,
        when=view.when,
        tables=[_excerpt(table) for table in view.dated_tables() if table.summary],
        opening=plots[: view.opens_with_plot],
        plots=plots[view.opens_with_plot :],
        models=[equations(document) for document in view.models()],
        dataset=view.dataset(),
        request=_json(request),
        refers_to_fit="fit" in request,
    )


def _subject(view: AnyView) -> str | None:
    """In place of the name that an import made up: its area, or else its file."""
    dataset, models = view.dataset(), view.models()
    if not dataset or not dataset.name:
        return models[0].name if len(models) == 1 else None
    if not (dataset.source and _AUTOMATIC_NAME.fullmatch(dataset.name)):
        return dataset.name
    return dataset.description or dataset.source


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("hivfit.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=wording.cell)
    return environment.get_template("report.html")


def _excerpt(table: Table) -> dict[str, Any]:
    """What fits on a page, without the ranking's errors, which the warnings give in full."""
    rows = table.rows[:_MOST_ROWS]
    ours = table.name != "matrix"  # The columns of a matrix are users' names.
    filled = [index for index, name in enumerate(table.columns) if not (ours and name == "error")]
    kept = filled[:_MOST_COLUMNS]
    columns = [
        (
            _HEADINGS.get(name, name.replace("_", " ")) if ours else name,
            any(isinstance(row[index], str) for row in rows),
        )
        for index, name in enumerate(table.columns)
        if index in kept
    ]
    return {
        "name": table.name,
        "title": table.title,
        "columns": columns,
        "rows": [[row[index] for index in kept] for row in rows],
        "cut": len(rows) < len(table.rows) or kept != filled,
    }


def _json(value: Any, indent: str = "") -> str:
    """Indented where it is long, but a list of numbers is not spread over a line each."""
    flat, inner = json.dumps(value, ensure_ascii=False), indent + " "
    if len(flat) > _LINE and isinstance(value, dict):
        lines = [f"{inner}{_json(key)}: {_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if len(flat) > _LINE and isinstance(value, list) and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _json(item, inner) for item in value) + f"\n{indent}]"
    return flat
