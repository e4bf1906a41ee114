"""Profile-likelihood intervals: hold a parameter, refit the rest, and see how the fit worsens."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.intervals import inherited_warnings, usable_fit
from hivfit.analysis.profiles.request import ProfilesPlan, ProfilesRequest
from hivfit.analysis.profiles.result import Profile, ProfilesResult
from hivfit.analysis.profiles.threshold import threshold_for
from hivfit.analysis.protocol import Analysis, Chunk, Lookup, Output, Part, chunk_outputs
from hivfit.errors import InputError, suggest
from hivfit.lazy import lazy_import
from hivfit.models.build import build_system
from hivfit.schema import Result
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from hivfit.analysis.profiles import profiling
else:
    profiling = lazy_import("hivfit.analysis.profiles.profiling")

_WHY_OPEN = {
    "bound": "as far as its bound",
    "flat": "as far as it was followed",
    "no_solution": "until the model has no solution",
}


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
        fit, result = usable_fit(request.fit, lookup)
        lookup.limits.check("max_starts", request.starts, "starts", ("starts",))
        estimates = result.estimates
        for index, name in enumerate(request.profile or ()):
            if name not in estimates:
                detail = f"That fit does not estimate {name!r}; {suggest(name, estimates)}"
                raise InputError("unknown_parameter", detail, ("profile", index))
        threshold, freedom = threshold_for(fit, result, request.confidence)
        return ProfilesPlan(
            request=request,
            fit=fit,
            estimates=estimates,
            names=list(dict.fromkeys(request.profile or estimates)),
            threshold=threshold,
            degrees_of_freedom=freedom,
            warnings=inherited_warnings(result),
            verdict=result.verdict,
        )

    def size(self, plan: ProfilesPlan) -> int:
        return len(plan.names)

    def split(self, plan: ProfilesPlan) -> Sequence[Part]:
        return [Chunk(index, index + 1) for index in range(len(plan.names))]

    def run(self, plan: ProfilesPlan, chunk: Chunk) -> bytes:
        profile, warnings = profiling.profile_of(plan, plan.names[chunk.start])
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
                warnings.append(Warn.open_interval(message))
        return ProfilesResult(
            fit=plan.request.fit,
            model=build_system(plan.fit.model).name,
            confidence=plan.request.confidence,
            threshold=plan.threshold,
            degrees_of_freedom=plan.degrees_of_freedom,
            parameters=profiles,
            warnings=warnings + plan.warnings,
            verdict=plan.verdict,
        )
