"""A document's parameters, checked and given their numbers."""

import math
from collections.abc import Mapping

from hivfit.errors import InputError, Location
from hivfit.models.document import ModelDocument, Parameter, ParameterEntry
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import Node, symbols_in
from hivfit.models.priors import centre_of, support
from hivfit.models.scope import Scope, dependency_order
from hivfit.models.system import Constant


def in_full(entry: ParameterEntry) -> Parameter:
    return entry if isinstance(entry, Parameter) else Parameter(value=entry)


def count_estimated(document: ModelDocument) -> int:
    """Of a fit's model, whose curves have their knots."""
    knots = sum(len(curve.knots) for curve in (document.curves or {}).values())
    return knots + sum(bool(in_full(entry).estimate) for entry in document.parameters.values())


def is_kept_positive(document: ModelDocument, name: str) -> bool:
    """Whether any bound that it has comes of a positive first guess, and not from the user."""
    if name not in document.parameters:
        return False
    parameter = in_full(document.parameters[name])
    return parameter.bounds is None and support(parameter.prior)[0] < 0


def read_parameters(entries: Mapping[str, ParameterEntry], scope: Scope) -> dict[str, Constant]:
    """The parameters that have numbers of their own. The others become definitions in `scope`."""
    full = {name: in_full(entry) for name, entry in entries.items()}
    estimated = sum(bool(parameter.estimate) for parameter in full.values())
    scope.limits.check(
        "max_estimated_parameters", estimated, "estimated parameters", ("parameters",)
    )
    nodes = {name: _parse_value(name, parameter, full, scope) for name, parameter in full.items()}
    values: dict[str, float] = {}
    for name in dependency_order(nodes, scope.places):
        node = nodes[name]
        used = {other: values[other] for other in symbols_in([node])}
        values[name] = float(evaluate([node], used)[0]) if used or node.args else node.value
        if not math.isfinite(values[name]):
            raise InputError(
                "invalid_parameter",
                f"{name} = {full[name].value} is undefined at the other parameters' values.",
                ("parameters", name),
            )
    constants = {}
    for name, parameter in full.items():
        if parameter.estimate or not symbols_in([nodes[name]]):
            constants[name] = _constant(name, parameter, values[name])
        elif parameter.prior:
            detail = f"{name} follows from other parameters, so give the prior to one of those."
            raise InputError("invalid_prior", detail, ("parameters", name, "prior"))
        else:
            scope.define(name, nodes[name])
    return constants


def _parse_value(
    name: str, parameter: Parameter, others: Mapping[str, Parameter], scope: Scope
) -> Node:
    loc = ("parameters", name)
    value = _guess(name, parameter, loc) if parameter.value is None else parameter.value
    node = scope.parse(value, loc)
    if strangers := symbols_in([node]) - others.keys():
        raise InputError(
            "invalid_parameter",
            f"Parameter {name} uses {min(strangers)}, which is not a parameter. "
            "Put what changes over time under define.",
            loc,
        )
    return node


def _guess(name: str, parameter: Parameter, loc: Location) -> float:
    if (centre := centre_of(parameter.prior)) is not None:
        return within(centre, parameter)
    low, high = parameter.start or parameter.bounds or (None, None)
    if not (parameter.estimate or parameter.prior) or low is None or high is None:
        raise InputError(
            "invalid_parameter", f"{name} needs a value, or else estimate with both bounds.", loc
        )
    return math.sqrt(low) * math.sqrt(high) if low > 0 else low / 2 + high / 2


def within(value: float, parameter: Parameter) -> float:
    """The nearest value inside its bounds."""
    lower, upper = bounds_of(parameter)
    return min(max(value, lower), upper)


def bounds_of(parameter: Parameter) -> tuple[float, float]:
    low, high = parameter.bounds or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def _check_prior(name: str, parameter: Parameter, value: float) -> None:
    assert parameter.prior is not None
    kind, loc = parameter.prior.distribution, ("parameters", name, "prior")
    (lower, upper), (lowest, highest) = bounds_of(parameter), support(parameter.prior)
    if centre_of(parameter.prior) is None and (math.isinf(upper - lower) or lower < lowest):
        above = " above 0" if lowest > 0 else ""
        raise InputError("invalid_prior", f"A {kind} prior needs both bounds{above}.", loc)
    if not lowest <= value <= highest:
        detail = f"A {kind} prior rules out {name} = {value:g}; change the value or the prior."
        raise InputError("invalid_prior", detail, loc)


def _constant(name: str, parameter: Parameter, value: float) -> Constant:
    if not (parameter.estimate or parameter.prior):
        return Constant(value)
    lower, upper = bounds_of(parameter)
    if not lower <= value <= upper:
        raise InputError(
            "invalid_parameter",
            f"{name} = {value:g} is outside its bounds [{lower:g}, {upper:g}]; change either.",
            ("parameters", name),
        )
    if parameter.prior:
        _check_prior(name, parameter, value)
    if parameter.bounds is None and value > 0:
        # Out of any sensible reach, yet finite, so that a runaway estimate is flagged.
        lower = value * 1e-15
    lowest, highest = support(parameter.prior)
    lower, upper, start = max(lower, lowest), min(upper, highest), None
    if parameter.start:
        first, last = max(parameter.start[0], lower), min(parameter.start[1], upper)
        start = (first, last) if first < last else None
    return Constant(value, bool(parameter.estimate), lower, upper, start, parameter.prior)
