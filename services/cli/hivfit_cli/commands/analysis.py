"""An analysis as the command knows it, and the requests that its flags stand for."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from hivfit_cli.arguments import common
from hivfit_cli.arguments.flags import Flag, Given, fields_of, missing, overlaid, value_of
from hivfit_cli.client import Json
from hivfit_cli.exits import UsageError


@dataclass(frozen=True)
class Step:
    """One job to run."""

    kind: str
    path: str
    request: Json


@dataclass(frozen=True)
class Analysis:
    command: str
    path: str
    """Its route, under /v1."""
    summary: str
    kind: str = ""
    """The kind of its jobs, where that is not the command's name."""
    required: tuple[Flag, ...] = ()
    optional: tuple[Flag, ...] = ()
    fit_first: tuple[Flag, ...] = ()
    """The flags of a fit that is run first when data is given, and stands in for `--fit`."""
    defaults: Json = field(default_factory=dict)
    reading: Json = field(default_factory=dict)
    """Options with which it reads a spreadsheet."""
    for_all_areas: tuple[str, str] | None = None
    """The kind and the route that `--all-areas` turns it into."""

    @property
    def request_flags(self) -> list[Flag]:
        flags = (*self.required, *self.optional, *self.fit_first)
        return list({flag.name: flag for flag in flags}.values())

    @property
    def flags(self) -> list[Flag]:
        reads_data = any(flag.field == "dataset" for flag in self.request_flags)
        return [
            *self.request_flags,
            *(common.READING if reads_data else ()),
            *([common.ALL_AREAS] if self.for_all_areas else ()),
            *(common.REPORT, common.OUTPUT, common.JSON, common.STRICT, common.NOTES),
            *(common.REQUEST, common.OPTION),
            *(common.URL, common.DATA_DIR, common.WORKERS),
        ]

    def steps(self, given: Given) -> list[Step]:
        """The analysis, after the fit that it needs, if it does."""
        request = self.defaults | (value_of(given, common.REQUEST) or {})
        flagged = fields_of(given, self.request_flags)
        for layer in (flagged, *given.get(common.OPTION, ())):
            request = overlaid(request, layer)
        _require(request, self.required)
        if request.get("perturbation") not in ("absolute", "fit"):
            _refuse_bare_percentages(flagged.get("noise_levels", ()))
        if self.for_all_areas and common.ALL_AREAS in given:
            return [Step(*self.for_all_areas, request)]
        earlier = self._fit_step(request, given) if self.fit_first else []
        return [*earlier, Step(self.kind or self.command, self.path, request)]

    def _fit_step(self, request: Json, given: Given) -> list[Step]:
        """Moves the fit's fields out of `request`."""
        data, model = self.fit_first[:2]
        own = {flag.field for flag in self.optional}
        if "dataset" not in request:
            if "fit" not in request and not ("model" in own and "model" in request):
                either = model.name if "model" in own else f"{data.name} and {model.name}"
                raise UsageError(f"Give {either}, or --fit with the id of an earlier fit.")
            for flag in self.fit_first:
                if flag in given and flag.field not in own:
                    raise UsageError(f"{flag.name} is for a new fit, which needs {data.name}.")
            return []
        further = request.pop("fit", {})
        if not isinstance(further, dict):
            raise UsageError(f"Give --fit or {data.name}, not both.")
        moved = {flag.field for flag in self.fit_first} & request.keys()
        fit = {name: request[name] if name == "seed" else request.pop(name) for name in moved}
        _require(fit | further, [model])
        return [Step("fit", "fits", fit | further)]


def _require(request: Json, flags: Iterable[Flag]) -> None:
    for flag in flags:
        if flag.field not in request:
            raise missing(flag)


def _refuse_bare_percentages(levels: Iterable[float]) -> None:
    for level in levels:
        if level >= 1:
            raise UsageError(
                f"--noise-levels: {level:g} is noise of {100 * level:g}%. Write {level:g}% or "
                f"{level / 100:g}; or, if you mean it, --option 'noise_levels=[{level:g}]'."
            )
