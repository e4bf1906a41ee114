"""Running an analysis: check, connect, read the data, follow the job and deliver its result."""

from contextlib import ExitStack
from dataclasses import replace

from hivfit_cli.arguments.common import ALL_AREAS, OUTPUT, REPORT
from hivfit_cli.arguments.flags import Given
from hivfit_cli.arguments.references import Spreadsheet
from hivfit_cli.backends.protocol import Backend
from hivfit_cli.client import Json
from hivfit_cli.commands.analysis import Analysis, Step
from hivfit_cli.commands.data import dataset_for, reading_fields
from hivfit_cli.connection import Target
from hivfit_cli.exits import UsageError
from hivfit_cli.output.advice import explained
from hivfit_cli.output.delivery import Delivery, rescued
from hivfit_cli.terminal import note


def run_analysis(analysis: Analysis, given: Given) -> None:
    *earlier, last = steps = analysis.steps(given)
    first = steps[0].request
    reading = analysis.reading | reading_fields(given, first.get("dataset"))
    whole_file = _whole_file(first, reading) if ALL_AREAS in given else None
    target, delivery = Target.of(given), Delivery.of(given, analysis.flags)
    for field in ("fit", "selection"):
        if field in last.request:
            target.require_history(f"--{field}")
    with explained(analysis.flags), ExitStack() as held:
        if target.data_dir and not whole_file:
            for step in steps:
                _check_shape(step, fit_to_come=step is last and bool(earlier))
        backend = held.enter_context(target.opened())
        if earlier and not target.keeps_jobs:
            _check_shape(last, fit_to_come=True)
        if whole_file:
            first |= backend.areas(whole_file, reading)
        elif "dataset" in first:
            first["dataset"], warnings = dataset_for(backend, first["dataset"], reading)
            delivery.warnings.extend(warnings)
        for step in earlier:
            fit = backend.run(step.kind, step.path, step.request)
            held.enter_context(rescued(fit, needed=not target.keeps_jobs))
            _deliver(backend, fit, delivery.part("fit"), target)
            last = replace(last, request=last.request | {"fit": fit["id"]})
        _deliver(backend, backend.run(last.kind, last.path, last.request), delivery, target)
        if not given.keys() & {OUTPUT, REPORT} and not delivery.as_json:
            note("For every table and plot, add --output DIR.", "dim")
    delivery.finish()


def _whole_file(request: Json, reading: Json) -> Spreadsheet:
    """Takes it out of `request`, which is to have its areas instead."""
    if "area" in reading:
        raise UsageError("Give --area or --all-areas, not both.")
    if not isinstance(file := request.pop("dataset"), Spreadsheet):
        raise UsageError("--all-areas applies only when the data is a spreadsheet.")
    return file


def _deliver(backend: Backend, job: Json, delivery: Delivery, target: Target) -> None:
    if target.keeps_jobs:
        note(f"  {job['kind']}: its id is {job['id']}")
    delivery.deliver(backend, job)


def _check_shape(step: Step, fit_to_come: bool) -> None:
    """Refuse what is wrong at a glance, without waiting for a service to start or a fit to end."""
    from hivfit.analysis.registry import ANALYSES
    from hivfit_cli.backends.refusals import checked

    stand_ins = {"fit": "0" * 32} if fit_to_come else {}
    if not isinstance(step.request.get("dataset", ""), str | dict):
        stand_ins["dataset"] = "spreadsheet"
    checked(ANALYSES[step.kind].request_type, step.request | stand_ins)
