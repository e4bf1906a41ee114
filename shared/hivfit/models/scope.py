"""The names of a model, and what each stands for."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from hivfit.errors import InputError, Location, located
from hivfit.limits import Limits
from hivfit.models.expression import Node, substitute, symbol, symbols_in
from hivfit.models.parser import NAME, parse


class Scope:
    """Declare every name, define those that are shorthand, `close`, and then `expand`."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.places: dict[str, Location] = {"t": ()}
        self._meanings: dict[str, Node] = {}
        self._expanded: dict[Node, Node] = {}
        self._length = 0

    def declare(self, name: str, loc: Location) -> None:
        if not NAME.fullmatch(name):
            raise InputError(
                "invalid_name",
                f"{name!r} cannot be a name; use letters, digits and _, and start with a letter.",
                loc,
            )
        if name in self.places:
            owner = ".".join(map(str, self.places[name])) or "time"
            raise InputError(
                "duplicate_name", f"{name!r} already stands for {owner}; rename one.", loc
            )
        self.places[name] = loc

    def parse(self, source: float | str, loc: Location) -> Node:
        with located(*loc):
            node = parse(source, self.places, self.limits)
        self.count(source, 1, loc)
        return node

    def count(self, source: float | str, copies: int, loc: Location) -> None:
        """Add to the model's length, as it would be with every stage written out."""
        self._length += copies * (len(source) if isinstance(source, str) else 1)
        self.limits.check("max_model_length", self._length, "characters of expressions", loc)

    def define(self, name: str, meaning: Node) -> None:
        self._meanings[name] = meaning

    def close(self) -> None:
        """Write every definition out in terms of undefined names, in whatever order they came."""
        for name in dependency_order(self._meanings, self.places):
            self._expanded[symbol(name)] = self.expand(self._meanings[name])

    def expand(self, node: Node) -> Node:
        return substitute([node], self._expanded)[0]


def dependency_order(meanings: Mapping[str, Node], places: Mapping[str, Location]) -> list[str]:
    """The names of `meanings`, each after those that it uses."""
    uses = {name: sorted(symbols_in([node]) & meanings.keys()) for name, node in meanings.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise InputError(
            "circular_definition",
            f"{cycle[0]} is defined through itself: {' -> '.join(cycle[:20])}. Break the circle.",
            places[cycle[0]],
        ) from None
