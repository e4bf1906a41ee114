"""The command's own process, which answers as a service with an empty database would."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pydantic_core import to_jsonable_python

from hivfit import __version__
from hivfit.analysis.protocol import Plan
from hivfit.analysis.registry import ANALYSES
from hivfit.data.bundled import bundled_datasets
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.errors import InputError
from hivfit.lazy import lazy_import
from hivfit.limits import Limits, TimeLimit
from hivfit.models.catalogue import catalogue
from hivfit.models.check import check_model
from hivfit.report.outputs import Outputs
from hivfit.running.lookup import MemoryLookup
from hivfit_cli.backends.local_job import LocalJob
from hivfit_cli.backends.protocol import Collection, File, Group, with_result
from hivfit_cli.backends.refusals import checked, refusing
from hivfit_cli.client import Json, RefusalError
from hivfit_store.ids import new_id

if TYPE_CHECKING:
    from hivfit_api import batch_files, documents
else:
    batch_files = lazy_import("hivfit_api.batch_files")
    documents = lazy_import("hivfit_api.documents")


class _WithServiceIds(MemoryLookup):
    def new_id(self, kind: str) -> str:
        return new_id()


class Local:
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._memory = _WithServiceIds(Limits.from_environment())
        self._sizes, self._time = FileLimits.from_environment(), TimeLimit.from_environment()

    def listing(self, collection: Collection) -> Json:
        found = catalogue() if collection == "models" else bundled_datasets()
        items = [
            {"id": None, "name": name, "description": one.description}
            for name, one in found.items()
        ]
        return {"items": items}

    def document(self, collection: Collection, name: str) -> Json:
        try:
            found = (self._memory.model if collection == "models" else self._memory.dataset)(name)
        except InputError as error:
            raise RefusalError(404, {"code": error.code, "detail": error.detail}) from None
        return found.model_dump(mode="json", exclude_none=True)

    @refusing()
    def validate(self, model: Json) -> Json:
        document = checked(documents.StoredModel, model).document()
        return check_model(document, self._memory.limits).model_dump(mode="json")

    @refusing()
    def preview(self, file: File, fields: Json) -> Json:
        options = checked(ImportOptions, fields)
        found = documents.imported(*file, options, self._sizes, self._memory.limits)
        return found.model_dump(mode="json", exclude_none=True)

    @refusing()
    def areas(self, file: File, fields: Json) -> Json:
        options = checked(batch_files.EveryArea, fields)
        found = batch_files.areas_of_file(file, options, self._sizes, self._memory.limits)
        return found.model_dump(mode="json", exclude_none=True)

    def run(self, kind: str, path: str, request: Json) -> Json:
        analysis = ANALYSES[kind]
        with refusing():
            plan = analysis.resolve(checked(analysis.request_type, request), self._memory)
        return self._run(kind, plan)

    def run_batch(self, files: Mapping[str, File], fields: Json) -> Json:
        reading = dict(fields)
        request, population_option = reading.pop("request"), reading.pop("population_option", [])
        with refusing():
            plan = batch_files.plan_from_files(
                files["file"],
                files["population_file"],
                checked(batch_files.EveryArea, reading),
                population_option,
                request,
                self._sizes,
                self._memory,
            )
        return self._run("batch", plan)

    def result(self, job_id: str) -> Json | None:
        found = self._memory.ended(job_id).result
        return None if found is None else dict(found.model_dump(mode="json"))

    @refusing()
    def outputs(self, job_id: str, group: Group) -> list[Json]:
        if group == "plots":
            return [{"name": one.name} for one in self._outputs(job_id).plots()]
        return [
            {"name": one.name, "summary": one.summary} for one in self._outputs(job_id).tables()
        ]

    @refusing()
    def table(self, job_id: str, name: str) -> Json:
        table = self._outputs(job_id).table(name)
        rows = to_jsonable_python(table.rows, inf_nan_mode="null")
        return {"title": table.title, "columns": table.columns, "rows": rows}

    @refusing()
    def file(self, job_id: str, group: Group, name: str, suffix: str) -> bytes:
        if group == "tables":
            return self._outputs(job_id).table(name).csv().encode()
        return self._outputs(job_id).image(name, "svg" if suffix == "svg" else "png")

    @refusing()
    def report(self, job_id: str) -> bytes:
        return self._outputs(job_id).report(__version__).encode()

    def _run(self, kind: str, plan: Plan) -> Json:
        return with_result(LocalJob(kind, plan, self._memory).run(self._workers, self._time))

    def _outputs(self, job_id: str) -> Outputs:
        return Outputs(*self._memory.jobs[job_id], self._memory.ended)
