"""Headings that make a column part of another: its bounds, its sd, or how many were tested."""

import re
from typing import Literal

from hivfit.data.importing.cells.grid import fold
from hivfit.data.importing.cells.memory import remembered
from hivfit.data.importing.cells.vocabulary import words

Role = Literal["value", "lower", "upper", "range", "sd", "trials", "remark"]

_LEVEL = r"(?:9[05] ?)?(?:ci|ui|ic|ki|cri|cl|hpd|hdi|conf|confidence|credible|uncertainty)"
_LEVEL += r"(?: interval)?(?: ?9[05])?"
_AFTER = rf"(?: ?(?:bound|limit|(?:of (?:the )?)?estimate|value|range|grenze|{_LEVEL}|9[05]))*"
_BEFORE = rf"(?:(?:{_LEVEL}|9[05]|borne|limite?|lim|batas|bound|range|estimation) ?)?"
_PERCENTILE = r"(?:(?:q|p|quantile|percentile) ?(?:{0})|(?:{0})(?:th)? (?:percentile|quantile))"


def _bound(sure: str, short: str, percentile: str) -> str:
    """A `short` word needs a mark of an interval beside it, as in `l95` or `ci_u`."""
    return (
        rf"{_BEFORE}(?:{fold(sure)}){_AFTER}|{_PERCENTILE.format(percentile)}"
        rf"|(?:{_LEVEL}|lim) ?(?:{short})|(?:{short}) ?(?:{_LEVEL}|9[05](?: ?ci)?|bound|limit)"
    )


_SHORT: dict[Role, str] = {
    "lower": r"l|ll|li|lw|inf|lwb|bas|basse|baja|bajo|unten|minimum|minimo|down|from|2 5|0 025",
    "upper": r"u|h|ul|ls|up|sup|upb|haute?|alta|alto|oben|maximum|maximo|to|97 5|0 975",
}
_ROLES: dict[Role, str] = {
    "lower": _bound(
        "lower|low|lo|lwr|lb|lcl|lci|min|inferieure?|inferiore?|untergrenze|untere|ondergrens"
        "|bawah|下限|하한|нижняя граница",
        _SHORT["lower"],
        "0?2 5|(?:0 )?025",
    ),
    "upper": _bound(
        "upper|high|hi|upr|ub|ucl|uci|max|superieure?|superiore?|obergrenze|obere|bovengrens"
        "|atas|上限|상한|верхняя граница",
        _SHORT["upper"],
        "97 5|(?:0 )?975",
    ),
    "sd": r"sd|std|stdev|standard deviation",
    "remark": r"(?:foot)?notes?|comments?|flags?",
    "value": r"(?:point |central |best )?estimates?|value",
}
_RANGE = rf"{_LEVEL}|(?:(?:{_LEVEL}|9[05]|plausible) )?(?:range|bounds|limits|interval[ol]?e?)"
_TESTED = re.compile(
    r"(?:(?:n|no|num|number|total|people|persons|women|men)(?: of)? )*"
    r"(?:tested|examined|screened|sampled|tests|trials|sample size|denominator|denom)"
    r"(?: unweighted)?|n"
)
_SHARE = re.compile(r"\b(?:prev\w*|seroprev\w*|positiv\w*|pos|prop|p)\b")


@remembered()
def split_role(heading: str) -> tuple[str, Role]:
    """`Deaths (lower bound)` is the `lower` of `Deaths`."""
    # WHO heads a figure and its bounds COUNT_N, COUNT_NL and COUNT_NU.
    if re.fullmatch(r"\w+_N[LU]", heading):
        return heading[:-1], "lower" if heading.endswith("L") else "upper"
    cuts = _cuts(heading)
    # Most texts have no such word at either end.
    ends = [*(heading[cut:] for cut in cuts[-6:]), *(heading[:cut] for cut in cuts[1:4])]
    for role, form in _ROLES.items() if any(map(_names_a_role, ends)) else ():
        if (base := _before(form, heading)) is not None:
            return base, role
        for cut in cuts[1:4][::-1] if role in ("lower", "upper", "sd") else ():
            if re.fullmatch(form, words(heading[:cut])):
                return heading[cut:], role
    return heading, "value"


@remembered()
def possible_role(heading: str) -> tuple[str, Role]:
    """What only the figures can confirm: `cases_up` may be a bound, and `follow-up` is not."""
    forms: dict[Role, str] = {**_SHORT, "range": _RANGE}
    for role, form in forms.items():
        if (base := _before(form, heading)) is not None:
            return base, role
    return heading, "value"


@remembered()
def _names_a_role(text: str) -> bool:
    return any(re.fullmatch(form, words(text)) for form in _ROLES.values())


def is_tested(heading: str) -> bool:
    return bool(_TESTED.fullmatch(words(heading)))


def may_be_share(heading: str) -> bool:
    return bool(_SHARE.search(words(heading)))


def _cuts(heading: str) -> list[int]:
    """Where its words start, in `ci_low` as in `CiLow` and `CILow`."""
    starts = r"(?<![^\W_])[^\W_]|(?<=[a-z])[A-Z]|(?<=[A-Z])[A-Z](?=[a-z])|[上下]限"
    return [found.start() for found in re.finditer(starts, heading)]


def _before(form: str, heading: str) -> str | None:
    for cut in _cuts(heading)[-6:]:
        if re.fullmatch(form, words(heading[cut:])):
            return heading[:cut].rstrip(" _-.,:([")
    return None
