"""Profile-likelihood intervals: hold a parameter, refit the rest, and see how the fit worsens."""

from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field

from hivfit.analysis.fit import FitPlan
from hivfit.analysis.fitting.result import Estimate
from hivfit.analysis.intervals import basis
from hivfit.analysis.intervals.schemas import Profile
from hivfit.analysis.protocol import Analysis, Chunk, Lookup, Output, Part, Plan, chunk_outputs
from hivfit.errors import InputError, suggest
from hivfit.models.build import build_system
from hivfit.schema import Count, Name, Notice, Result, Schema

_WHY_OPEN = {
    "bound": "as far as its bound",
    "flat": "as far as it was followed",
    "no_solution": "until the model has no solution",
}


class ProfilesRequest(Schema):
    """Find the values of each parameter that fit nearly as well as the estimate."""

    fit: Name
    """The id of a fit that succeeded."""
    profile: list[Name] | None = Field(default=None, min_length=1, max_length=1000)
    """The parameters to profile. By default, all that the fit estimates."""
    confidence: basis.Confidence = 0.95
    """The share of data sets in which an interval should hold the truth."""
    starts: Count = 60
    """Searches for other optima, from the fit's own sequence of starts."""


class ProfilesResult(Result):
    """A profile-likelihood interval for each parameter."""

    fit: str
    model: str
    confidence: float
    threshold: float
    """The rise in -2 log likelihood at which an interval ends."""
    degrees_of_freedom: float | None
    """Of the F distribution behind `threshold`. Null with a known noise, for chi-squared."""
    parameters: dict[str, Profile]


class ProfilesPlan(Plan):
    request: ProfilesRequest
    fit: FitPlan
    estimates: dict[str, Estimate]
    names: list[str]
    """The parameters to profile, one to a chunk."""
    threshold: float
    degrees_of_freedom: float | None
    warnings: list[Notice]
    """The doubts about the fit that carry over."""


class _Profiled(Result):
    profile: Profile


class Profiles(Analysis[ProfilesRequest, ProfilesPlan, ProfilesResult]):
    """A unit is one parameter."""

    kind = "profiles"
    path = "identifiability/profiles"
    summary = "Find profile-likelihood intervals for a fit's parameters"
    example: ClassVar[dict[str, Any]] = {"fit": "FIT_ID"}
    request_type = ProfilesRequest
    plan_type = ProfilesPlan
    result_type = ProfilesResult

    def resolve(self, request: ProfilesRequest, lookup: Lookup) -> ProfilesPlan:
        fit, result = basis.usable_fit(request.fit, lookup)
        lookup.limits.check("max_starts", request.starts, "starts", ("starts",))
        estimates = basis.estimated(result)
        for index, name in enumerate(request.profile or ()):
            if name not in estimates:
                detail = f"That fit does not estimate {name!r}; {suggest(name, estimates)}"
                raise InputError("unknown_parameter", detail, ("profile", index))
        threshold, freedom = basis.threshold(fit, result, request.confidence)
        return ProfilesPlan(
            request=request,
            fit=fit,
            estimates=estimates,
            names=list(dict.fromkeys(request.profile or estimates)),
            threshold=threshold,
            degrees_of_freedom=freedom,
            warnings=basis.inherited_warnings(result) + basis.overdispersion(fit, result),
        )

    def size(self, plan: ProfilesPlan) -> int:
        return len(plan.names)

    def split(self, plan: ProfilesPlan) -> Sequence[Part]:
        return [Chunk(index, index + 1) for index in range(len(plan.names))]

    def run(self, plan: ProfilesPlan, chunk: Chunk) -> bytes:
        from hivfit.analysis.fitting.problem import Problem
        from hivfit.analysis.intervals.profiling import Profiler

        profiler = Profiler(Problem(plan.fit), plan.names[chunk.start], plan.threshold)
        profile, warnings = profiler.profile(plan.estimates, plan.request.starts)
        return _Profiled(profile=profile, warnings=warnings).model_dump_json().encode()

    def combine(self, plan: ProfilesPlan, outputs: Sequence[Output]) -> ProfilesResult:
        parts = [_Profiled.model_validate_json(output) for output in chunk_outputs(outputs)]
        profiles = {name: part.profile for name, part in zip(plan.names, parts, strict=True)}
        warnings = [warning for part in parts for warning in part.warnings]
        for name, profile in profiles.items():
            ends = [
                f"no {side} end, since it fits well {_WHY_OPEN[why]}"
                for side, why in zip(("lower", "upper"), profile.open, strict=True)
                if why
            ]
            if ends:
                message = f"The data give {name} {'; and '.join(ends)}."
                warnings.append(Notice(code="open_interval", message=message))
        return ProfilesResult(
            fit=plan.request.fit,
            model=build_system(plan.fit.model).name,
            confidence=plan.request.confidence,
            threshold=plan.threshold,
            degrees_of_freedom=plan.degrees_of_freedom,
            parameters=profiles,
            warnings=warnings + plan.warnings,
        )
