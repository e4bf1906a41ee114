"""How much work a request may do in the API's own process."""

import math
from dataclasses import dataclass

# The unit is a byte of stored numbers that has to be parsed. 250,000 take a few milliseconds.
LIGHT = 250_000
LONG = 1_000_000
"""From this cost on, a request may not take the helpers that are kept for short ones."""
CHECKING = 16
"""The cost of a byte that has to be checked, as in a body, a model or the data of a fit."""
COPYING = 0.25
"""The cost of a byte that is sent as it is stored."""


class Heavy(Exception):
    """This request is for a helper."""

    def __init__(self, cost: float, cache_key: str | None = None) -> None:
        self.cost = cost
        self.cache_key = cache_key
        """Names the answer, if it will always be the same."""


@dataclass
class Allowance:
    limit: float = LIGHT
    spent: float = 0
    cache_key: str | None = None
    """Set it only once the caller is known to have a right to the answer."""

    def spend(self, cost: float) -> None:
        self.spent += cost
        if self.spent > self.limit:
            raise Heavy(self.spent, self.cache_key)

    def leave_to_a_helper(self) -> None:
        """For work that is heavy however little it reads."""
        if self.limit < math.inf:
            raise Heavy(self.spent, self.cache_key)
