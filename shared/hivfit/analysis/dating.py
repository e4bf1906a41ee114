"""Dated data, and times that were written as dates, in a model's own unit."""

from collections.abc import Sequence
from typing import TypeVar

from hivfit.data.dataset import Dataset
from hivfit.dates import Date
from hivfit.errors import InputError
from hivfit.inference.settings import FitSettings
from hivfit.models.calendar import Calendar, TimeUnit, has_dates
from hivfit.models.document import ModelDocument
from hivfit.schema import Schema

_Request = TypeVar("_Request", bound=Schema)
_Settings = TypeVar("_Settings", bound=FitSettings)
# Beside dated data, a number within this many years of them is a year too.
_NEAR = 100


def with_times(request: _Request, calendar: Calendar | None) -> _Request:
    """Raises `InputError` for a date that nothing places in the model's time."""
    if calendar is None and has_dates(request):
        detail = (
            "A time is written as a date, but the model's times are plain numbers. Give a number, "
            "or give the model a time_unit, and if need be an origin: the date of time 0."
        )
        raise InputError("invalid_times", detail)
    return calendar.placed(request) if calendar else request


def anchored(model: ModelDocument, unit: TimeUnit | None, first: float | None) -> ModelDocument:
    """With this unit, and with the date `first` as its origin if it needs one."""
    if unit and model.time_unit not in (None, unit):
        detail = (
            f"The model's rates and times are in {model.time_unit}s, so it cannot be read in "
            f"{unit}s. Change the model itself."
        )
        raise InputError("invalid_request", detail, ("time_unit",))
    if unit and not model.time_unit:
        model = model.model_copy(update={"time_unit": unit})
    if model.calendar or not model.time_unit or first is None:
        return model
    return model.model_copy(update={"origin": Calendar().moment(first).date()})


def on_model_time(
    request: _Settings, models: Sequence[ModelDocument]
) -> tuple[_Settings, list[ModelDocument]]:
    """`request` holds its data set. Sent again, the outcome is left as it is."""
    dataset = request.dataset
    assert isinstance(dataset, Dataset)
    if not (request.time_unit or any(model.time_unit for model in models)):
        return _placed(request, dataset, Calendar() if dataset.is_dated else None), list(models)
    first = min(min(one.time) for one in dataset.series.values()) if dataset.is_dated else None
    if first is not None:
        request = _with_years_as_dates(request, first)
    first = request.t0 if isinstance(request.t0, Date) else first
    models = [anchored(model, request.time_unit, first) for model in models]
    calendar = models[0].calendar
    if len({model.calendar or Calendar() for model in models}) > 1:
        detail = "The models differ in their time_unit or origin; give them all the same."
        raise InputError("unfair_ranking", detail, ("models",))
    if calendar and calendar.origin and dataset.is_dated:
        series = {
            name: one.model_copy(update={"time": calendar.times_of(one.time)})
            for name, one in dataset.series.items()
        }
        dataset = dataset.model_copy(update={"series": series, "dated": False})
    return _placed(request, dataset, calendar), models


def _placed(request: _Settings, dataset: Dataset, calendar: Calendar | None) -> _Settings:
    """The documents hold no dates, and are too large to look through."""
    documents = {name: one for name, one in request if name in ("model", "models", "dataset")}
    bare = with_times(request.model_copy(update=dict.fromkeys(documents)), calendar)
    return bare.model_copy(update=documents | {"dataset": dataset})


def _with_years_as_dates(request: _Settings, first: float) -> _Settings:
    def dated(time: float | None) -> float | None:
        return Date(time) if time is not None and abs(time - first) < _NEAR else time

    update: dict[str, object] = {"t0": dated(request.t0)}
    for field in ("window", "origins"):
        if times := getattr(request, field, None):
            update[field] = [*map(dated, times)]
    return request.model_copy(update=update)
