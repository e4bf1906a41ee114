"""Points as named series: their names, their scale, and doubts about their figures."""

import math
from dataclasses import dataclass
from operator import attrgetter

from hivfit.data.dataset import Series
from hivfit.data.importing.cells import vocabulary
from hivfit.data.importing.cells.figures import Figure, multiplied
from hivfit.data.importing.cells.grid import fold, quoted
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection.quantities import Candidate
from hivfit.data.importing.series.strata import Point
from hivfit.errors import InputError, suggest
from hivfit.warning_codes import Warn


@dataclass
class Draft:
    """A series in the making."""

    source: Candidate
    points: list[Point]
    name: str = ""
    factor: float | None = None
    """The user's."""

    @property
    def values(self) -> list[float]:
        return [point.figure.value for point in self.points if point.figure.value is not None]

    @property
    def is_rate(self) -> bool:
        percent = any(point.figure.percent for point in self.points)
        return percent or vocabulary.is_rate(self.source.described_by)

    @property
    def may_be_rate(self) -> bool:
        """Prevalence, incidence and mortality are counts to some publishers and rates to others."""
        quantity = self.source.quantity
        if quantity is None or quantity.surely_a_count:
            return False
        values = self.values
        fractions = any(not value.is_integer() for value in values)
        return max(values) <= 100 or (fractions and max(values) < 1_000)

    @property
    def seems_abridged(self) -> bool:
        """People are counted whole, and a model's unrounded estimates have more decimals."""
        values = self.values
        return (
            vocabulary.multiple_in(self.source.described_by) == 1
            and max(values) < 1_000
            and any(not value.is_integer() for value in values)
            and all(round(value, 3) == value for value in values)
        )


def name_series(drafts: list[Draft], options: ImportOptions, log: Log) -> None:
    counts = [d for d in drafts if d.source.quantity and not d.is_rate and not d.may_be_rate]
    headings = {fold(draft.source.heading) for draft in drafts if not draft.is_rate}
    for draft in drafts:
        source = draft.source
        draft.name = source.heading[:200]
        rivals = [d for d in counts if _quantity(d) == _quantity(draft)]
        namesake = fold(_quantity(draft)) in headings
        if fold(source.heading) == fold(_quantity(draft)):
            draft.name = f"{_quantity(draft)} (%)" if draft.is_rate else _quantity(draft)
        elif len(rivals) == 1 and rivals[0] is draft and not namesake:
            draft.name = _quantity(draft)
            if not source.heading.startswith(source.described_by):
                log.warn(
                    Warn.name_inferred,
                    f"The table does not say what it counts; it is taken for {draft.name} from "
                    f"{quoted(source.described_by)}. Give rename if that is wrong.",
                )
    known = [text for draft in drafts for text in (draft.name, draft.source.heading)]
    renamed = [(_find(old, drafts, "rename"), new) for old, new in options.pairs("rename", known)]
    for draft, new in renamed:
        if not 0 < len(new) <= 200 or not new.isprintable():
            detail = (
                f"The new name for {quoted(draft.name)} must be one line of 1 to 200 characters."
            )
            raise InputError("invalid_request", detail, ("rename",))
        draft.name = new
    names = [draft.name for draft in drafts]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        detail = f"Two series would be called {quoted(twice)}. Rename one, or give column."
        raise InputError("repeated_name", detail, ("rename",))
    for name, factor in options.pairs("scale", [*known, *names]):
        _find(name, drafts, "scale").factor = _factor(factor)


def _quantity(draft: Draft) -> str:
    return draft.source.quantity.name if draft.source.quantity else ""


def _find(name: str, drafts: list[Draft], option: str) -> Draft:
    found = [draft for draft in drafts if draft.name == name] or [
        draft for draft in drafts if draft.source.answers_to(name) or fold(draft.name) == fold(name)
    ]
    if len(found) != 1:
        hint = suggest(name, (draft.name for draft in drafts))
        detail = f"{quoted(name)} is not one of the series that were read; {hint}"
        raise InputError("unknown_series", detail, (option,))
    return found[0]


def _factor(text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        detail = f"The factor {quoted(text)} must be a positive number, such as 10 or 1e-6."
        raise InputError("invalid_request", detail, ("scale",))
    return factor


def finish(draft: Draft, log: Log) -> Series:
    name = quoted(draft.name)
    factor = draft.factor or vocabulary.multiple_in(draft.source.described_by)
    if draft.name != draft.source.heading:
        log.note(f"{quoted(draft.source.heading)} is the series {name}.")
    if factor != 1:
        reason = "" if draft.factor else f", as {quoted(draft.source.described_by)} says"
        log.note(f"{name} is multiplied by {factor:,.15g}{reason}.")
    _doubt_the_unit(draft, log)
    figures = [_with_sound_bounds(point, name, log) for point in draft.points]
    if limits := sum(figure.below for figure in figures):
        log.note(f"{name} has limits such as '<100' at {limits} of its times; they are not values.")
    if floors := sum(figure.above for figure in figures):
        log.note(f"{name} has limits such as '>98' at {floors} of its times; they are not values.")
    if (least := min(draft.values)) < 0:
        log.warn(
            Warn.negative_values,
            f"{name} has values as low as {least:g}. "
            f"If that marks a gap, give missing={least:.15g}.",
        )

    def column(part: str) -> list[float | None]:
        cells = list(map(attrgetter(part), figures))
        if factor == 1:
            return cells
        scaled = [c if c is None else multiplied(c, factor) for c in cells]
        if any(c is not None and (math.isinf(c) or (part == "sd" and not c)) for c in scaled):
            detail = f"A factor of {factor:g} takes {name} out of the range of numbers."
            raise InputError("invalid_request", detail, ("scale",))
        return scaled

    extras = {part: column(part) for part in ("lower", "upper", "sd")}
    in_percent = factor == 1 and (
        any(figure.percent for figure in figures) or vocabulary.is_in_percent(draft.source.heading)
    )
    values = column("value")
    trials = None if in_percent else _trials(figures, values)
    if trials:
        log.note(f"{name} is a share, and has the numbers tested as its trials.")
    return Series(
        time=[point.time for point in draft.points],
        value=values,
        below=[figure.below for figure in figures] if limits else None,
        above=[figure.above for figure in figures] if floors else None,
        trials=trials,
        unit="%" if factor == 1 and any(figure.percent for figure in figures) else None,
        description=draft.source.heading[:1000] if draft.source.heading != draft.name else None,
        **{part: cells for part, cells in extras.items() if cells.count(None) < len(cells)},
    )


def _trials(figures: list[Figure], values: list[float | None]) -> list[float | None] | None:
    """Only beside shares from 0 to 1: a percentage has them once it is scaled by 0.01."""
    if all(figure.trials is None for figure in figures):
        return None
    pairs = [(figure.trials, value) for figure, value in zip(figures, values, strict=True)]
    known = [(trials, value or 0) for trials, value in pairs if trials is not None]
    fits = known and all(trials >= 0 and 0 <= value <= 1 for trials, value in known)
    return [trials for trials, _ in pairs] if fits else None


def _doubt_the_unit(draft: Draft, log: Log) -> None:
    heading = quoted(draft.source.heading)
    if draft.factor is not None:
        return
    if draft.is_rate and draft.name in vocabulary.COUNTS:
        log.warn(
            Warn.rate_as_count,
            f"{heading} is a rate, and models read {draft.name} as a number of people.",
        )
    elif draft.may_be_rate and not draft.is_rate:
        remedy = "give scale" if draft.name in vocabulary.COUNTS else "rename and scale it"
        log.warn(
            Warn.count_or_rate,
            f"{heading} is never over {max(draft.values):g}, so it may be a rate, or in millions. "
            f"Models read {_quantity(draft)} as a number of people; if it is one, {remedy}.",
        )
    elif draft.name in vocabulary.COUNTS and draft.seems_abridged:
        log.warn(
            Warn.count_or_rate,
            f"{heading} has fractions and is never over {max(draft.values):g}, so it may be a "
            "rate, in thousands or millions, or grouped with points. Give scale or decimal.",
        )


def _with_sound_bounds(point: Point, name: str, log: Log) -> Figure:
    figure = point.figure
    if figure.lower is None and figure.upper is None:
        return figure
    low = -math.inf if figure.lower is None else figure.lower
    high = math.inf if figure.upper is None else figure.upper
    is_limit = figure.below or figure.above
    outside = figure.value is not None and not is_limit and not low <= figure.value <= high
    if low > high or outside:
        log.warn(
            Warn.bounds_dropped,
            f"The bounds of {name} in row {point.row.line} do not enclose its value, "
            "and were left out. Check that row.",
        )
        return figure._replace(lower=None, upper=None)
    return figure
