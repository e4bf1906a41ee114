"""What can be reached along the links between states."""

from collections.abc import Iterable, Mapping

Links = Mapping[str, set[str]]


def links(pairs: Iterable[tuple[str | None, str | None]], both_ways: bool = False) -> Links:
    """From each first name to its second ones. A pair with the outside world links nothing."""
    found: dict[str, set[str]] = {}
    for first, second in pairs:
        if first and second:
            found.setdefault(first, set()).add(second)
            if both_ways:
                found.setdefault(second, set()).add(first)
    return found


def closure(seeds: Iterable[str], neighbours: Links) -> set[str]:
    found, waiting = set(), list(seeds)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting.extend(neighbours.get(name, set()) - found)
    return found


def cycles(neighbours: Links) -> list[set[str]]:
    """The largest sets in which every name leads to every other, and back to itself."""
    reach = {name: closure(after, neighbours) for name, after in neighbours.items()}
    found: list[set[str]] = []
    for name, after in sorted(reach.items()):
        if name in after and not any(name in cycle for cycle in found):
            found.append({other for other in after if name in reach.get(other, ())})
    return found
