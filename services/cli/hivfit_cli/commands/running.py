"""Running an analysis: check, connect, read the data, follow the job and deliver its result."""

from contextlib import ExitStack
from dataclasses import replace

from hivfit_cli.arguments.common import OUTPUT, REPORT
from hivfit_cli.arguments.flags import Given
from hivfit_cli.client import Client, Json, RefusalError
from hivfit_cli.commands.analysis import Analysis, Step
from hivfit_cli.commands.data import dataset_for, reading_fields
from hivfit_cli.connection import Target
from hivfit_cli.following import run_job
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery, rescued
from hivfit_cli.terminal import note


def run_analysis(analysis: Analysis, given: Given) -> None:
    *earlier, last = steps = analysis.steps(given)
    first = steps[0].request
    reading = reading_fields(given, first.get("dataset"))
    target, delivery = Target.of(given), Delivery.of(given)
    if "fit" in last.request:
        target.require_history("--fit")
    with explained(analysis.flags), ExitStack() as held:
        if target.url is None:
            for step in steps:
                _check_shape(step, fit_to_come=step is last and bool(earlier))
        client = held.enter_context(target.connected())
        if "dataset" in first:
            first["dataset"], warnings = dataset_for(client, first["dataset"], reading)
            delivery.warnings.extend(warnings)
        for step in earlier:
            fit = run_job(client, step.path, step.request)
            held.enter_context(rescued(fit, needed=not target.keeps_jobs))
            _deliver(client, fit, delivery.part("fit"), target)
            last = replace(last, request=last.request | {"fit": fit["id"]})
        _deliver(client, run_job(client, last.path, last.request), delivery, target)
        if not given.keys() & {OUTPUT, REPORT} and not delivery.as_json:
            note("For every table and plot, add --output DIR.", "dim")
    delivery.finish()


def _deliver(client: Client, job: Json, delivery: Delivery, target: Target) -> None:
    if target.keeps_jobs:
        note(f"  {job['kind']}: its id is {job['id']}")
    delivery.deliver(client, job)


def _check_shape(step: Step, fit_to_come: bool) -> None:
    """Refuse what the service would refuse at a glance, without waiting for it to start."""
    from pydantic import ValidationError

    from hivfit.analysis.registry import ANALYSES
    from hivfit_api.mistakes import explain_body

    schema = ANALYSES[step.kind].request_type
    stand_ins = {"fit": "0" * 32} if fit_to_come else {}
    if not isinstance(step.request.get("dataset", ""), str | dict):
        stand_ins["dataset"] = "spreadsheet"
    try:
        schema.model_validate(step.request | stand_ins)
    except ValidationError as error:
        mistakes = [one.model_dump() for one in explain_body(error, schema)[:5]]
        problem = {"code": "invalid_request", "detail": str(error), "errors": mistakes}
        raise RefusalError(422, problem) from None
