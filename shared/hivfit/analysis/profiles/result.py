"""What profiles report."""

from typing import Literal

from hivfit.schema import FittedResult, Schema

OpenEnd = Literal["bound", "flat", "no_solution"]


class ProfileCurve(Schema):
    """The profile at every value that was tried, in increasing order."""

    value: list[float]
    rise: list[float | None]
    """-2 log likelihood above its lowest, with all else refitted. Null without a solution."""


class Profile(Schema):
    """The values of one parameter that the data allow."""

    value: float
    """Where the profile is lowest: the fit's estimate, unless a better optimum was found."""
    interval: list[float | None]
    """Low and high; an open end is null. It spans all of `regions`."""
    open: list[OpenEnd | None]
    """Why each end is open, or null if it is closed. The profile was still under the threshold at
    the parameter's `bound`, as far as it was followed (`flat`), or where the model has
    `no_solution`."""
    regions: list[list[float | None]]
    """Each stretch of values under the threshold, as low and high. Usually there is one."""
    curve: ProfileCurve


class ProfilesResult(FittedResult):
    """A profile-likelihood interval for each parameter."""

    fit: str
    model: str
    confidence: float
    threshold: float
    """The rise in -2 log likelihood at which an interval ends."""
    degrees_of_freedom: float | None
    """Of the F distribution behind `threshold`. Null with a known noise, for chi-squared."""
    parameters: dict[str, Profile]
