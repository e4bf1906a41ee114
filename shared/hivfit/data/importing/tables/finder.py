"""From a grid to a table."""

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.grid import Grid, Row, column_of, fold, quoted, texts_of
from hivfit.data.importing.cells.periods import Unit, is_moment, unit_of_heading, unit_of_name
from hivfit.data.importing.cells.vocabulary import is_total, quantity_in
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables import dashes, line_list
from hivfit.data.importing.tables.body import check_widths, gather_rows
from hivfit.data.importing.tables.columns import sort_columns
from hivfit.data.importing.tables.eras import in_common_era
from hivfit.data.importing.tables.header import COUNT_ROWS, find_header, is_called
from hivfit.data.importing.tables.repairs import NO_LINE, with_header_in_line, with_whole_dates
from hivfit.data.importing.tables.rows import fill_times, join_limit_flags, join_signs
from hivfit.data.importing.tables.sdmx import as_plain_table
from hivfit.data.importing.tables.table import Table
from hivfit.data.importing.tables.value_columns import Slot
from hivfit.errors import InputError


def find_table(grid: Grid, options: ImportOptions, log: Log) -> Table:
    grid = in_common_era(with_header_in_line(as_plain_table(grid, log), options, log), log)
    grid = with_whole_dates(grid, options, log)
    header = find_header(grid, options)
    heads, body = grid.rows[header.first : header.last + 1], grid.rows[header.last + 1 :]
    join_signs(body, log)
    join_limit_flags(heads[-1], body, log)
    labels, slots = sort_columns(grid.rows, header, options, log)
    if header.time_column is not None and not options.count_rows:
        fill_times(body, header.time_column, labels, log)
        slots = [slot for slot in slots if not _is_blank(slot, body, options)] or slots
    titles = [row.sentence() for row in grid.rows[: header.first]]
    table = Table(grid, heads, titles, header.time_column, labels, slots, log)
    table.counts_rows = _counts_rows(table, body, options)
    if lines := [str(row.line) for row in heads if row.line != NO_LINE]:
        log.note(f"The header is in row{'s' * (len(lines) > 1)} {' and '.join(lines)}.")
    if (heading := table.time_heading()) is None:
        log.note("Times run across the header.")
    else:
        log.note(f"Times come from the column {quoted(heading)}.")
    gather_rows(table, body)
    check_widths(table, options)
    if table.counts_rows:
        _add_ones(table)
    table.dash_is_zero = dashes.legend_says_zero(
        [*titles, *table.remarks]
    ) or dashes.totals_say_zero(heads, body, labels, slots, header.time_column)
    _find_periods(table, options)
    return table


def _counts_rows(table: Table, body: list[Row], options: ImportOptions) -> bool:
    """Raises for a table that has no figures, unless its rows are to be counted."""
    head, time_column = table.header[-1], table.time_column
    if options.count_rows and time_column is None:
        detail = "Times run across this table, so its rows are not cases. Leave count_rows out."
        raise InputError("invalid_request", detail, ("count_rows",))
    if options.count_rows or table.slots:
        return options.count_rows
    rows = [row for row in body if is_moment(row.at(time_column))]
    if time_column is not None and line_list.is_plainly_a_line_list(
        head, rows, time_column, table.labels
    ):
        return True
    raise InputError(
        "no_figures",
        f"{table.grid.place(head.line or body[0].line)} heads no column of figures. If each row is "
        "one case, give count_rows. If a column should hold figures, name it in column to learn "
        "which cell is at fault, or give missing for a code that marks gaps.",
        ("file",),
        [COUNT_ROWS][: time_column is not None],
    )


def _add_ones(table: Table) -> None:
    column = max(len(row.cells) for row in (*table.header, *table.rows))
    for row in table.rows:
        row.cells.extend([*[""] * (column - len(row.cells)), 1.0])
    table.slots = [Slot(line_list.CASES, None, {"value": column})]
    # A cause of death or a unit describes one case, and does not make another series.
    table.labels = [
        label._replace(kind=None) if label.kind == "indicator" else label for label in table.labels
    ]


def _is_blank(slot: Slot, body: list[Row], options: ImportOptions) -> bool:
    """Exports have columns that they never fill, and nobody misses them."""
    column = slot.columns["value"]
    wanted = options.column or quantity_in(slot.heading)
    return not wanted and all(row.at(column) == "" for row in body)


def _find_periods(table: Table, options: ImportOptions) -> None:
    """Months are part of the time, unless the user adds them up or the times already hold them."""
    labels = [label for label in table.labels if label.kind == "subperiod"]
    if not labels:
        return
    cells = set(column_of(table.rows, table.time_column)) | {s.time or "" for s in table.slots}
    years = [times.span_start(c) or times.calendar_time(c) for c in cells if c != ""]
    dated = any(times.is_date(cell) and not times.span_start(cell) for cell in cells)
    if dated or not any(years) or any(year % 1 for year in years if year):
        return
    summed = {o for o in labels for name in options.sum if is_called(name, o.heading, o.column)}
    units = {unit_of_heading(label.heading) for label in labels if label not in summed}
    for label in labels:
        texts = set(texts_of(table.rows, label.column))
        parts = sorted(text for text in texts if text and not is_total(text))
        if not parts or label in summed:
            continue
        unit = unit_of_name(parts[0]) or unit_of_heading(label.heading) or "day"
        chosen = {value for heading, value in options.pairs("filter") if is_total(value)}
        if unit == "day" and "month" not in units:
            continue
        if unit in table.periods or set(map(fold, chosen)) & set(map(fold, texts)):
            continue
        table.periods[unit] = label
        table.log.note(f"The {unit} comes from the column {quoted(label.heading)}.")
        if any(map(is_total, texts)):
            table.rows = [row for row in table.rows if not is_total(row.text(label.column))]
            table.log.note(f"Rows for the total of {quoted(label.heading)} were left out.")
    # Such as `2019-W11` or `FY18Q1`, whose year need not be that of the other column.
    for unit, label in list(table.periods.items()):
        texts = set(texts_of(table.rows, label.column))
        if table.time_column is not None and all(_has_own_year(unit, text) for text in texts):
            table.time_column, table.periods = label.column, {}
            table.labels = [one for one in table.labels if one is not label]
            break


def _has_own_year(unit: Unit, text: str) -> bool:
    return bool(times.fiscal_quarter(text) or (unit == "week" and times.week_in(text, bare=True)))
