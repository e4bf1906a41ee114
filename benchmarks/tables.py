"""The results as the Markdown tables of docs/performance.md."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median

from benchmarks.calls import Call
from benchmarks.countries import CountryFits
from benchmarks.peers.with_scipy import ONE_AT_A_TIME, VECTORISED
from benchmarks.refits import HIVFIT, Timing, lead
from benchmarks.service import Served

_NO_FIGURE = "-"


def figure(value: float) -> str:
    """To two significant digits."""
    rounded = float(f"{value:.2g}")
    return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"


def refit_table(refits: dict[str, dict[str, Timing]]) -> str:
    columns = refits.values()
    peers = sorted({name for one in columns for name in one} - {HIVFIT}, key=str.lower)
    rows = [
        [name, *(_milliseconds(one[name].seconds if name in one else None) for one in columns)]
        for name in (HIVFIT, *peers)
    ]
    rivals = {ONE_AT_A_TIME: ONE_AT_A_TIME, "the quickest scipy": "scipy", "the quickest peer": ""}
    rows += [
        [f"**speed-up over {label}**", *(f"**{figure(lead(one, tool))}**" for one in columns)]
        for label, tool in rivals.items()
    ]
    return _table(["ms for one refit", *refits], rows)


def call_table(calls: dict[str, Call]) -> str:
    peers = ONE_AT_A_TIME, VECTORISED
    rows = [
        [
            name,
            *map(_milliseconds, (call.hivfit, *map(call.scipy.get, peers))),
            f"**{figure(call.ratio)}**",
        ]
        for name, call in calls.items()
    ]
    return _table(["ms for one call", HIVFIT, *peers, "speed-up over the quicker"], rows)


def country_table(fits: CountryFits) -> str:
    rows = [
        [name, _milliseconds(summary(fits.seconds)), f"**{figure(summary(fits.refits))}**"]
        for name, summary in (("median", median), ("mean", fmean), ("slowest", max))
    ]
    return _table([f"a country's fit, of {len(fits.seconds)}", "ms", "in scipy refits of M5"], rows)


def service_table(served: Served) -> str:
    rows = [
        ["a default fit of M5", f"{_milliseconds(served.fit)} ms"],
        [
            "the same for a new model, which must be compiled",
            f"{_milliseconds(served.new_model)} ms",
        ],
        ["for scale, a Celery task that does nothing", f"{_milliseconds(served.round_trip)} ms"],
        ["the study of `make demo`", f"{figure(served.study)} s"],
        ["100,000 refits of M5", f"{figure(served.refits)} s"],
    ]
    if served.refits_on_two_cores:
        one, two = map(figure, served.refits_on_two_cores)
        rows.append(["the same on two cores, with one worker and with two", f"{one} and {two} s"])
    before, after = (round(size / 1e6) for size in served.memory)
    rows.append(["a worker's memory after 1,000 and 100,000 refits", f"{before} and {after} MB"])
    return _table(["through HTTP", "measured"], rows)


def _milliseconds(seconds: float | None) -> str:
    return _NO_FIGURE if seconds is None else figure(1e3 * seconds)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
