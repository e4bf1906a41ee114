"""Random tables, written in every layout and spelling, are read back exactly."""

import csv
import io
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.data.importing.files import on, read, workbook

MONTHS = "January February March April May June July August September October November December"
MONTHS = MONTHS.split()
MESES = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
MESES = MESES.split()
ROMAN = ["I", "II", "III", "IV"]


def years(rng, count):
    first = rng.randrange(1981, 2020)
    return [(first + n, {"y": first + n, "next": first + n + 1}) for n in range(count)]


def parts_of_years(each):
    def moments(rng, count):
        first = rng.randrange(1990 * each, 2025 * each)
        for index in range(first, first + count):
            y, n = divmod(index, each)
            start, end = n * 12 // each, (n + 1) * 12 // each - 1
            fields = {"y": y, "n": n + 1, "from": MONTHS[start], "to": MONTHS[end]}
            fields |= {"mes": MESES[start], "roman": ROMAN[n % 4]}
            fields |= {"fy": (index + 1) // 4, "fq": (index + 1) % 4 + 1}
            yield (on(y, n + 1) if each == 12 else index / each), fields

    return moments


def weeks(rng, count):
    # From late in a year, so that most runs pass New Year.
    first = date.fromisocalendar(rng.randrange(1995, 2025), rng.randrange(44, 52), 1)
    for day in (first + timedelta(weeks=n) for n in range(count)):
        y, n, _ = day.isocalendar()
        yield on(*day.timetuple()[:3]), {"y": y, "n": n, "d": day, "end": day + timedelta(6)}


def days(rng, count):
    # From a 13th or later, which settles the order of day and month.
    first = date(rng.randrange(1995, 2025), rng.randrange(1, 13), rng.randrange(13, 29))
    for day in (first + timedelta(n) for n in range(count)):
        fields = {"y": day.year, "d": day, "mes": MESES[day.month - 1]}
        yield on(*day.timetuple()[:3]), fields | {"serial": (day - date(1899, 12, 30)).days}


def own_axis(rng, count):
    return [(n, {"t": n}) for n in sorted(rng.sample(range(200), count))]


# A bar parts the columns of a time that has several.
TIMES = [
    (
        years,
        "Year",
        "{y}; {y}*; FY{y}; CY{y}; {y}年; {y}년; Año {y}; {y}/{next}",
    ),
    (years, "tahun", "{y}"),
    (parts_of_years(2), "Period", "{y}S{n}; H{n} {y}; {from} - {to} {y}"),
    (
        parts_of_years(4),
        "Quarter",
        "{y}Q{n}; {y}-Q{n}; Q{n} {y}; T{n} {y}; {n}T{y}; CY{y}Q{n}; {y}年第{n}季度; FY{fy}Q{fq}; "
        "{from} - {to} {y}; {from:.3}-{to:.3} {y}; {roman} trimestre {y}",
    ),
    (parts_of_years(4), "Year|Quarter", "{y}|{n}; {y}|Q{n}; {y}|{roman}; {y}|{from:.3}-{to:.3}"),
    (
        parts_of_years(12),
        "Month",
        "{y}-{n:02}; {y}{n:02}; {y}M{n:02}; {n:02}/{y}; {from} {y}; {mes} de {y}; {y}年{n}月",
    ),
    (parts_of_years(12), "Year|Month", "{y}|{n}; {y}|{from}; {y}|{mes:.3}; {y}|{n}月"),
    (
        weeks,
        "Week",
        "{y}{n:02}; {y}-{n:02}; {y}W{n}; {y}-W{n:02}; {n}/{y}; Week {n} {y}; KW {n}/{y}; "
        "{y}-S{n:02}; {y}年第{n}周; W{n} {d} - {end}; {y}-W{n:02}-1",
    ),
    (weeks, "Year|Week", "{y}|{n}; {y}|W{n:02}; {y}|{y}{n:02}"),
    (
        days,
        "Date",
        "{d}; {d:%Y%m%d}; {d:%d/%m/%Y}; {d:%m/%d/%Y}; {d:%d.%m.%Y}; {d:%d-%b-%y}; {d:%B %d, %Y}; "
        "{d.day} de {mes} de {y}; {y}年{d.month}月{d.day}日; {d}T00:00:00Z; {serial}",
    ),
    (days, "Year|Month|Day", "{y}|{d.month}|{d.day}"),
    (days, "year|month|date", "{y}|{d.month}|{d.day}"),
    (own_axis, "t", "{t:g}"),
]
SPELLINGS = [(kind, head, form) for kind, head, forms in TIMES for form in forms.split("; ")]


def continental(text):
    return text.translate(str.maketrans(",.", ".,"))


NUMBERS = {
    "plain": lambda x: f"{x}",
    "commas": lambda x: f"{x:,}",
    "spaces": lambda x: f"{x:,}".replace(",", " "),
    "narrow spaces": lambda x: f"{x:,}".replace(",", "\u202f"),
    "apostrophes": lambda x: f"{x:,}".replace(",", "'"),
    "decimal comma": lambda x: continental(f"{x}"),
    "points": lambda x: continental(f"{x:,}"),
    "exponent": lambda x: f"{x:.8E}",
    "millions": lambda x: f"{x / 10**6:f} m",
    "footnoted": lambda x: f"{x}*",
}
GAPS = ["", "...", "NA", "No data", ":", "#N/A"]


class Sample:
    """Two series with bounds, as the cells of a table and as what should be read."""

    def __init__(self, rng, kind, heading, form, number):
        self.rng, self.heading = rng, heading.split("|")
        moments = list(kind(rng, rng.randrange(5, 12)))
        self.times = [time for time, _ in moments]
        self.when = [form.format(**fields).split("|") for _, fields in moments]
        self.figures, self.cells = {}, {}
        for name in ("deaths", "population"):
            drawn = [Decimal(rng.randrange(300_000, 600_000) * 10 + 5) / 100 for _ in moments]
            rows = [(x, x - 1000, x + 2000) for x in drawn]
            rows[rng.randrange(1, len(rows))] = None
            self.figures[name] = rows
            self.cells[name] = [
                [*map(number, r)] if r else [rng.choice(GAPS), "", ""] for r in rows
            ]

    def each(self):
        return zip(self.when, *self.cells.values(), strict=True)


def long(sample):
    return [[*sample.heading, *sample.cells], *([*w, a[0], b[0]] for w, a, b in sample.each())]


def long_with_bounds(sample):
    low, high = sample.rng.choice([("lower", "upper"), ("lo", "hi"), ("low", "up"), ("lb", "ub")])
    head = [name + end for name in sample.cells for end in ("", f"_{low}", f"_{high}")]
    return [[*sample.heading, *head], *([*w, *a, *b] for w, a, b in sample.each())]


def bounds_in_cells(sample):
    def cell(value, low, high):
        return f"{value} [{low} \u2013 {high}]" if low else value

    rows = ([*w, cell(*a), cell(*b)] for w, a, b in sample.each())
    return [[*sample.heading, *sample.cells], *rows]


def grouped_header_with_bounds(sample):
    blank = [""] * len(sample.heading)
    head = [
        [*sample.heading, "deaths", "", "", "population", "", ""],
        blank + ["Estimate", "Low", "High"] * 2,
    ]
    return [*head, *([*w, *a, *b] for w, a, b in sample.each())]


def indicators_with_bounds(sample):
    rows = [
        ["Mali", name, *when, *cells]
        for name, series in sample.cells.items()
        for when, cells in zip(sample.when, series, strict=True)
    ]
    return [["Country", "Indicator", *sample.heading, "Value", "CILow", "CIHigh"], *rows]


def strata(sample):
    rows = [
        [*w, sex, *cells]
        for w, a, b in sample.each()
        for sex, cells in (("Male", ["1", "2"]), ("Both sexes", [a[0], b[0]]))
    ]
    return [[*sample.heading, "Sex", *sample.cells], *rows]


def descending(sample):
    head, *rows = long(sample)
    return [head, *rows[::-1]]


def times_last(sample):
    return [[*row[-2:], *row[:-2]] for row in long(sample)]


def titled(sample):
    return [
        ["Routine reports"],
        [],
        *long(sample),
        [],
        ["Source: a register"],
        ["*", "provisional"],
    ]


def wide(sample):
    return [list(row) for row in zip(*long(sample), strict=True)]


def headerless(sample):
    return long(sample)[1:]


LAYOUTS = [
    long,
    long_with_bounds,
    bounds_in_cells,
    grouped_header_with_bounds,
    indicators_with_bounds,
    strata,
    descending,
    times_last,
    titled,
    wide,
    headerless,
]


def as_text(rng, rows):
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(
        text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending
    ).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def check(sample, layout, content):
    options = {"header": ",".join(long(sample)[0])} if layout is headerless else {}
    dataset, reading = read(content, **options)
    assert list(dataset.series) == list(sample.figures)
    parts = ("value", "lower", "upper")[: 3 if "bounds" in layout.__name__ else 1]
    for name, rows in sample.figures.items():
        series = dataset.series[name]
        assert series.time == sample.times
        for index, part in enumerate(parts):
            assert getattr(series, part) == [row and float(row[index]) for row in rows]
    assert dataset.dated is (None if sample.heading == ["t"] else True)
    told = {"years_span", "fiscal_year", "day_numbers", "counts_within_year"}
    assert {warning.code for warning in reading.warnings} <= told


@pytest.mark.parametrize(
    ("kind", "heading", "form"), SPELLINGS, ids=[f"{h} {f}" for _, h, f in SPELLINGS]
)
def test_every_time_in_every_layout(kind, heading, form):
    for layout in LAYOUTS:
        if layout is wide and "|" in heading:
            continue
        rng = random.Random(f"{heading} {form} {layout.__name__}")
        sample = Sample(rng, kind, heading, form, rng.choice(list(NUMBERS.values())))
        check(sample, layout, as_text(rng, layout(sample)))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("number", NUMBERS)
def test_every_number_in_every_layout(number, layout):
    rng = random.Random(f"{number} {layout.__name__}")
    sample = Sample(rng, years, "Year", "{y}", NUMBERS[number])
    check(sample, layout, as_text(rng, layout(sample)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_in_a_workbook(layout):
    rng = random.Random(layout.__name__)
    sample = Sample(rng, days, "Date", "{d}", float)
    check(sample, layout, workbook(Data=layout(sample)))


@pytest.mark.parametrize("seed", range(20))
def test_months_across_and_seasons_down_or_the_reverse(seed):
    rng = random.Random(seed)
    first, start = rng.randrange(1990, 2020), rng.choice([0, 3, 6, 9])
    counts = [[rng.randrange(100, 800) for _ in range(12)] for _ in range(3)]
    names = [f"{y}/{(y + 1) % 100:02}" if start else y for y in range(first, first + 3)]
    rows = [["", *(MONTHS[(start + n) % 12] for n in range(12))]]
    rows += [[name, *year] for name, year in zip(names, counts, strict=True)]
    rows = list(zip(*rows, strict=True)) if seed % 2 else rows
    content = as_text(rng, rows)
    [series] = read(content).dataset.series.values()
    assert series.value == [count for year in counts for count in year]
    assert series.time == [on(first + n // 12, n % 12 + 1) for n in range(start, start + 36)]
    [yearly] = read(content, per="year").dataset.series.values()
    assert yearly.value == list(map(sum, counts))


@pytest.mark.parametrize("seed", range(10))
def test_a_line_list(seed):
    rng = random.Random(seed)
    counts = [rng.randrange(1, 9), *(rng.randrange(4) for _ in range(6)), rng.randrange(1, 9)]
    dates = [
        date(2001 + y, 1, 1) + timedelta(rng.randrange(365))
        for y, n in enumerate(counts)
        for _ in range(n)
    ]
    rng.shuffle(dates)
    rows = [[f"P{n}", day, rng.choice("MF"), rng.randrange(15, 70)] for n, day in enumerate(dates)]
    content = as_text(rng, [["Patient ID", "Date of diagnosis", "Sex", "Age"], *rows])
    series = read(content).dataset.series["cases"]
    assert (series.time, series.value) == (list(range(2001, 2009)), counts)
