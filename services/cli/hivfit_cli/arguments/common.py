"""The flags that several commands share."""

from pathlib import Path

from hivfit_cli.arguments import references, values
from hivfit_cli.arguments.flags import Flag, in_panel
from hivfit_cli.arguments.values import listed, named, number, quantity, whole

_MODEL_HELP = "A name from `hivfit models`, an id, or a JSON or YAML file."

DATA = Flag(
    "DATA",
    "DATA",
    "A spreadsheet, a JSON or YAML file, a name from `hivfit datasets`, or an id.",
    "dataset",
    references.data,
)
MODEL_ARGUMENT = Flag("MODEL", "MODEL", _MODEL_HELP, "model", references.model)
MODEL = Flag("--model", "MODEL", _MODEL_HELP, "model", references.model)
MODELS = Flag(
    "--model",
    "MODEL",
    "A candidate: a name, id or file. Repeat it, or use commas. Default: erlang-m1 to erlang-m9.",
    "models",
    references.models,
    repeats=True,
)
FIT = Flag("--fit", "ID", "The id of an earlier fit, on --url or in --data-dir.", "fit")
SEED = Flag("--seed", "N", "Fixes every random draw. Default: 0.", "seed", whole)
T0 = Flag("--t0", "TIME", "When the initial values hold: a number or a date.", "t0", values.moment)
YEARS = Flag(
    "--years", "FROM:TO", "Use only these times or dates, ends included.", "window", values.window
)


def repeated(name: str, metavar: str, text: str, field: str, read: values.Reader) -> Flag:
    return Flag(name, metavar, f"{text} May be repeated.", field, read, repeats=True)


SET, INITIAL, ESTIMATE, GUESS = in_panel(
    "Changing the model",
    repeated(
        "--set", "NAME=VALUE", "Fix a parameter, as in N0=23e6.", "parameters", named(quantity)
    ),
    repeated("--initial", "STATE=VALUE", "Set an initial value.", "initial", named(quantity)),
    repeated(
        "--estimate",
        "NAME[=LOW:HIGH]",
        "Estimate a parameter, within these bounds.",
        "parameters",
        values.estimated,
    ),
    repeated(
        "--guess",
        "NAME=VALUE",
        "Change a parameter's value without fixing it.",
        "parameters",
        named(values.guess),
    ),
)

FITTING = (
    SET,
    INITIAL,
    ESTIMATE,
    GUESS,
    *in_panel(
        "Fitting",
        YEARS,
        repeated(
            "--observe",
            "OBSERVABLE=SERIES",
            "Fit only these pairs. Default: all with equal names.",
            "observe",
            named(str),
        ),
        repeated(
            "--weight", "SERIES=W", "Multiply its squared residuals.", "weights", named(number)
        ),
        Flag(
            "--noise",
            "NAME",
            "normal (default), log-normal, poisson, negative-binomial, binomial.",
            "noise",
        ),
        repeated("--series-noise", "SERIES=NAME", "The same for one series.", "noise", named(str)),
        Flag("--sd-from-bounds", None, "Take each sd from the published bounds.", "sd_from_bounds"),
        Flag("--method", "NAME", "levenberg-marquardt (default), nelder-mead, integral.", "method"),
        Flag("--starts", "N", "Starting points of each fit. Default: 30.", "starts", whole),
        Flag("--time-unit", "UNIT", "Of the rates: day, week, month or year.", "time_unit"),
        T0,
        SEED,
    ),
)

REFITTING = in_panel(
    "Monte Carlo",
    Flag(
        "--noise-levels",
        "LEVELS",
        "As in 0,0.05,0.3 or 0,5%,30%, which is the default.",
        "noise_levels",
        listed(values.fraction),
    ),
    Flag("--replicates", "N", "Refits at each level. Default: 1000.", "replicates", whole),
    Flag(
        "--perturbation", "NAME", "relative (default), absolute, residuals or fit.", "perturbation"
    ),
)


def _each(text: str) -> list[str]:
    return [text]


def _each_pair(text: str) -> list[str]:
    values.assignment(text)
    return [text]


READING = in_panel(
    "Reading a spreadsheet",
    Flag("--area", "NAME", "The country or region, by name or ISO code.", "area"),
    Flag("--sheet", "NAME", "The sheet of a workbook.", "sheet"),
    Flag("--join-sheets", None, "Add other sheets' series, and find on_art.", "join_sheets"),
    repeated("--column", "NAME", "Read only these columns.", "column", _each),
    repeated("--filter", "COLUMN=VALUE", "Keep only these rows.", "filter", _each_pair),
    repeated("--sum", "COLUMN", "Add up the strata of this column.", "sum", _each),
    repeated("--rename", "OLD=NEW", "Rename a series.", "rename", _each_pair),
    repeated("--scale", "SERIES=FACTOR", "Multiply a series.", "scale", _each_pair),
    repeated("--missing", "CODE", "A further code for a missing value.", "missing", _each),
    Flag("--time-column", "NAME", "The column of years or dates.", "time_column"),
    Flag("--area-column", "NAME", "The column of countries or regions.", "area_column"),
    Flag("--dates", "ORDER", "day-first, month-first or year-first.", "dates"),
    Flag("--repeats", "HOW", "Rows of the same time are: replicates, or to sum.", "repeats"),
    Flag("--short-rows", "HOW", "pad: a short row lacks its last cells.", "short_rows"),
    Flag("--per", "PERIOD", "Add up by year, quarter, month, week or day.", "per"),
    Flag("--count-rows", None, "Each row is one case: count them.", "count_rows"),
    Flag("--header", "HEADINGS", "For a table without one: none, or as in year,deaths.", "header"),
    Flag("--dash", "MEANING", "A dash for a figure is: zero, or missing.", "dash"),
    Flag("--weeks", "CALENDAR", "How weeks are numbered: iso, mmwr or january.", "weeks"),
    Flag("--year-start", "YYYY-MM", "When the first fiscal year or season starts.", "year_start"),
    Flag("--encoding", "NAME", "The encoding of a text file.", "encoding"),
    Flag("--separator", "CHARACTER", "Between cells; or tab, space, semicolon.", "separator"),
    Flag("--decimal", "CHARACTER", "The decimal mark.", "decimal"),
)

[ALL_AREAS] = in_panel(
    "Reading a spreadsheet", Flag("--all-areas", None, "Run it for every area, in place of --area.")
)

REQUEST, OPTION = in_panel(
    "Any other field of the request",
    Flag(
        "--request",
        "FILE",
        "A request or a saved job, in JSON or YAML. Flags override it.",
        read=references.request,
    ),
    repeated("--option", "FIELD=JSON", "Set a field, as in sample_size=times.", "", values.option),
)

JSON, REPORT, OUTPUT, STRICT, NOTES = in_panel(
    "Output",
    Flag("--json", None, "Print JSON in place of tables."),
    Flag("--report", "FILE", "Write a self-contained HTML report.", read=Path),
    Flag("--output", "DIR", "Write every table and plot, and the job as JSON.", read=Path),
    Flag("--strict", None, "Exit with 5 if there is any warning."),
    Flag("--notes", None, "Also print the notes, such as the warnings of models that lost."),
)

URL, DATA_DIR, WORKERS = in_panel(
    "Where it runs",
    Flag("--url", "URL", "A running service. Default: HIVFIT_URL, or else this process."),
    Flag("--data-dir", "DIR", "Keep this run's jobs and data in a folder.", read=Path),
    Flag("--workers", "N", "Processes for a large job. Default: one per core.", read=whole),
)
