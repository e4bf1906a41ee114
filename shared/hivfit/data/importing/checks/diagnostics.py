"""Doubts about a series that was read as written: its figures, and the words around them."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise, takewhile

from hivfit.data.dataset import Series
from hivfit.data.importing.cells import figures, vocabulary
from hivfit.data.importing.cells.grid import cells_of, listed, quoted, texts_of
from hivfit.data.importing.checks.censoring import LIMITS, find_floors
from hivfit.data.importing.reading import Log
from hivfit.data.importing.selection.treatment import ON_ART
from hivfit.data.importing.series.assembly import Draft
from hivfit.data.importing.series.codes import is_code
from hivfit.data.importing.tables.table import Table
from hivfit.warning_codes import Warn

_RECENT_YEARS = 5
_LEEWAY = 1.5
"""For rounded figures, migration and deaths from other causes."""
_FLOWS = ("deaths", "new_infections", "new_diagnoses")
_JUMP = 200
"""A lost `thousand` is a factor of 1,000, less what the series really changed."""
_LONGEST_TITLE = 100
_SMALL_COUNT = 10


def doubt_floors(draft: Draft, in_table: Callable[[], set[float]], log: Log) -> None:
    """`in_table` gives the floors of the same quantity in every area, which is better evidence."""
    if set(LIMITS).isdisjoint(draft.values) or draft.is_rate:
        return
    floors = (in_table() | find_floors(point.figure for point in draft.points)) & set(draft.values)
    if floors:
        count = sum(value in floors for value in draft.values)
        log.warn(
            Warn.possible_limits,
            f"{quoted(draft.name)} is exactly {' or '.join(f'{f:g}' for f in sorted(floors))} at "
            f"{count} of its {len(draft.values)} times, and small figures take almost no other "
            f"values. They may be limits such as '<{min(floors):g}' that have lost their sign, "
            "and were kept as written. If so, restore the sign, or name them in missing.",
        )


def doubt_steps(draft: Draft, series: Series, log: Log) -> None:
    known = _known(series)
    if len(known) < 2 or not 1800 <= min(known) <= max(known) < 2200:
        return
    name = quoted(draft.name)
    step = min(later - earlier for earlier, later in pairwise(sorted(set(series.time))))
    if draft.name in _FLOWS and step < 0.6 and draft.factor is None:
        remedy = "give per=year to add them up, or " if max(known) - min(known) >= 0.5 else ""
        log.warn(
            Warn.counts_within_year,
            f"{name} has figures less than a year apart, and the catalogue's models read each as "
            f"a whole year's count. If each counts a shorter period, {remedy}use a model with "
            "that period.",
        )
    if draft.name not in vocabulary.COUNTS and draft.source.described_by:
        return
    if log.has(Warn.possible_codes):
        known = {time: value for time, value in known.items() if not is_code(value)}
    for (earlier, before), (later, after) in pairwise(known.items()):
        low, high = sorted((before, after))
        leaps = low > 0 and high >= 900 and high > _JUMP * low and (low < 1000 or high > 1e5)
        if later - earlier <= 5 and (leaps or (after == 0 and before >= 500)):
            log.warn(
                Warn.sudden_jump,
                f"{name} goes from {before:,.7g} at {earlier:g} to {after:,.7g} at {later:g}. "
                "Check for a change of unit, a slip, or a code for a gap to name in missing.",
            )
            return


def doubt_dashes(draft: Draft, is_sum: bool, log: Log) -> None:
    """Yearbooks write 0 as a dash. That is likely among small counts of which none is 0.

    In a sum it matters at any size, since one gap takes the whole sum with it.
    """
    cells = set(cells_of(draft.source.rows, [slot.columns["value"] for slot in draft.source.slots]))
    if figures.DASHES.isdisjoint(cells):
        return
    written = [value for value in map(figures.value_of, cells) if value is not None]
    counts = all(value.is_integer() and value > 0 for value in written) and not draft.is_rate
    if counts and (is_sum or min(written, default=0) <= _SMALL_COUNT):
        log.warn(
            Warn.dash_as_gap,
            "A dash is read as a gap, but among counts it often stands for 0. "
            "Give dash=zero if it does, or give dash=missing to confirm the gap.",
        )
    else:
        log.note("If a dash stands for 0, give dash=zero.")


def doubt_surroundings(drafts: list[Draft], table: Table, filename: str, log: Log) -> None:
    """Titles and the headings of sections may qualify a column that does not say so itself."""
    counts = [d for d in drafts if d.name in vocabulary.COUNTS or d.source.quantity is ON_ART]
    used = {draft.source.described_by for draft in drafts}
    for text in [*table.titles, *table.remarks] if any(not d.factor for d in counts) else ():
        if (vocabulary.is_rate(text) or vocabulary.multiple_in(text) > 1) and text not in used:
            log.warn(
                Warn.unit_in_title,
                f"The file says {quoted(text)}, and no figure was changed for it. "
                "If the series are not numbers of people, give scale or rename.",
            )
            break
    names = [vocabulary.words(re.sub(r"\d", "", n)) for n in (table.grid.sheet or "", filename)]
    titles = [text for text in (*table.titles, *names) if len(text) <= _LONGEST_TITLE]
    sections = _sections_over(counts, table)
    if any(draft.name in _FLOWS for draft in counts):
        rows = [point.row for draft in counts for point in draft.points]
        labels = {text for one in table.labels for text in texts_of(rows, one.column)}
        if found := next(
            filter(vocabulary.is_cumulative, [*titles, *sections, *sorted(labels)]), ""
        ):
            log.warn(
                Warn.cumulative,
                f"The file says {quoted(found)}, and models read each figure as one year's count. "
                "If the figures are running totals, give their differences.",
            )
    # A table that has columns for parts of the population explains its own title.
    headings = [slot.heading for slot in table.slots]
    split = any(label.kind == "stratum" for label in table.labels) or any(
        vocabulary.is_subgroup(text) or vocabulary.is_everyone(text) for text in headings
    )
    titles = [re.sub(r"(?i)\b(?:table|figure|annex) [\d.-]+", "", text) for text in titles]
    parts = list(filter(vocabulary.is_subgroup, [*sections, *([] if split else titles)]))
    if counts and parts:
        log.warn(
            Warn.part_of_population,
            f"The file says {listed(map(quoted, parts), 3)}, so the figures may be for only some.",
        )


def _sections_over(drafts: Iterable[Draft], table: Table) -> list[str]:
    if not table.sections:
        return []
    lines = sorted({point.row.line for draft in drafts for point in draft.points})
    return list(dict.fromkeys(table.sections[n] for n in lines if n in table.sections))


def compare_units(series: dict[str, Series], log: Log) -> None:
    """Those who were infected in the last few years, and have not died, are among the living."""
    if "prevalence" not in series or "new_infections" not in series:
        return
    living, infected = (_known(series[name]) for name in ("prevalence", "new_infections"))
    died = _known(series["deaths"]) if "deaths" in series else {}
    for time, count in living.items():
        recent = (time - back for back in range(_RECENT_YEARS))
        years = takewhile(lambda year: year in infected and year in died, recent)
        survivors = max(infected.get(time, 0), sum(infected[y] - died[y] for y in years))
        if survivors > _LEEWAY * count > 0:
            log.warn(
                Warn.implausible_scale,
                f"At {time:g} prevalence is {count:,.7g}, yet new_infections implies at least "
                f"{survivors:,.7g} people, so the two cannot be in the same unit. "
                "Find the right one, and give scale, such as prevalence=10.",
            )
            return


def _known(series: Series) -> dict[float, float]:
    rows = zip(series.time, series.value, series.censored, strict=True)
    return {time: value for time, value, is_limit in rows if value is not None and not is_limit}
