"""What README.md and docs/performance.md say in words. Each function yields what is untrue."""

from collections.abc import Iterator
from statistics import median

from benchmarks.calls import Call
from benchmarks.countries import CountryFits
from benchmarks.peers.with_scipy import ONE_AT_A_TIME
from benchmarks.refits import Timing, lead
from benchmarks.service import Served

# The README's headline, at under half of what is measured so that it holds on other machines.
_HEADLINE = {"scipy": 4, ONE_AT_A_TIME: 100}
_CLOSE = 0.5
_SECONDS = 30
_FLAT = 1.2
_COUNTRY = 30


def of_refits(refits: dict[str, dict[str, Timing]]) -> Iterator[str]:
    for tool, floor in _HEADLINE.items():
        if not lead(refits["M5"], tool) > floor:
            yield f"A refit of M5 is over {floor} times quicker than with {tool}."
    for name, timings in refits.items():
        if name == "50 states":
            if not lead(timings) > _CLOSE:
                yield f"At {name}, hivfit is close to the quickest peer."
        elif not lead(timings) > 1:
            yield f"hivfit is the quickest on the {name} workload."


def of_calls(calls: dict[str, Call]) -> Iterator[str]:
    """For the calls that the manual says hivfit wins."""
    for name, call in calls.items():
        if not call.ratio > 1:
            yield f"hivfit is quicker than scipy at {name}."


def of_countries(fits: CountryFits) -> Iterator[str]:
    if not median(fits.refits) < _COUNTRY:
        yield f"A country's fit takes under the time of {_COUNTRY} scipy refits of M5."


def of_service(served: Served) -> Iterator[str]:
    if not served.refits < _SECONDS:
        yield "100,000 refits take seconds through HTTP."
    before, after = served.memory
    if not after < _FLAT * before:
        yield "A worker's memory hardly grows with the number of refits."
