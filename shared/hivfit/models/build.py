"""From a model document to its system of equations, with every check on the way."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from hivfit.errors import InputError, suggest
from hivfit.limits import UNLIMITED, Limits
from hivfit.models.calculus import tangents
from hivfit.models.curves import write_out
from hivfit.models.document import ModelDocument, State
from hivfit.models.events import read_events
from hivfit.models.expression import (
    ONE,
    TIME,
    ZERO,
    Node,
    dependents,
    symbol,
    symbols_in,
    total,
    walk,
)
from hivfit.models.flows import Compartments, net_rates, read_flows, unasked_restarts
from hivfit.models.inputs import exact_interpolant, interpolant
from hivfit.models.parameters import bounds_of, in_full, read_parameters
from hivfit.models.printing import to_text
from hivfit.models.priors import terms_of
from hivfit.models.scope import Scope
from hivfit.models.system import Constant, Event, System, Transfer
from hivfit.models.totals import read_totals

UNNAMED = "model"
# Characters of JSON. A longer model is built anew each time, so that the cache stays small.
_LONGEST_KEPT = 30_000


def state_in_full(entry: float | str | State) -> State:
    return entry if isinstance(entry, State) else State(initial=entry)


def stage_names(name: str, state: State) -> list[str]:
    return [f"{name}_{k}" for k in range(1, state.stages + 1)] if state.stages else [name]


def build_system(document: ModelDocument, limits: Limits = UNLIMITED) -> System:
    """Raises `InputError`, whose `loc` is the place in the document.

    Equal documents give the same object, so that what is derived from one can be cached on it.
    """
    text = document.model_dump_json(exclude_none=True)
    if len(text) > _LONGEST_KEPT:
        return _build(document, limits)
    kept = _kept(text)
    if limits not in kept:
        # What passes some limits needs no second build by a worker, which checks none.
        kept[limits] = kept.setdefault(UNLIMITED, _build(document, limits))
    return kept[limits]


@lru_cache(maxsize=64)
def _kept(text: str) -> dict[Limits, System]:
    return {}


def _build(document: ModelDocument, limits: Limits, compared: Collection[str] = ()) -> System:
    """`compared` names the inputs that a condition reads, which are known only at the end."""
    if (document.flows is None) == (document.equations is None):
        raise InputError("invalid_model", "Give either flows or equations, not both or neither.")
    declared = {name: state_in_full(entry) for name, entry in document.states.items()}
    totals = read_totals(document)
    count = sum(state.stages or 1 for state in declared.values()) + len(totals)
    limits.check("max_states", count, "states after staging", ("states",))
    scope = Scope(limits)
    compartments = _declare(document, declared, scope)
    states = tuple(stage for name in declared for stage in compartments[name])
    parameters = read_parameters(document.parameters, scope)
    for name, source in document.define.items():
        scope.define(name, scope.parse(source, ("define", name)))
    _read_inputs(document, scope, compared)
    priors = [
        term
        for name, one in parameters.items()
        if one.estimate and one.prior
        for term in terms_of(one.prior, symbol(name))
    ]
    curves = {}
    for name, curve in (document.curves or {}).items():
        written = write_out(name, curve)
        curves[name] = written.knots
        parameters |= written.parameters
        priors += written.priors
        estimated = sum(one.estimate for one in parameters.values())
        limits.check(
            "max_estimated_parameters", estimated, "parameters and knots", ("curves", name)
        )
        scope.define(name, written.node)
    transfers = read_flows(document.flows or [], compartments, scope)
    scope.close()
    transfers = [replace(transfer, rate=scope.expand(transfer.rate)) for transfer in transfers]
    values = {name: parameter.value for name, parameter in parameters.items()}
    events, restarts = read_events(document.events or [], compartments, values, scope)
    if document.equations is None:
        _check_stages_are_used(declared, transfers, events)
        rates = net_rates(states, transfers)
    else:
        rates = _read_equations(document.equations, states, scope)
    observables = _read_observables(document, compartments, scope)
    _check_references(document, parameters, observables)
    _check_conditions_last([*rates, *(observables[name] for name in totals)], states)
    system = System(
        name=document.name or UNNAMED,
        states=states,
        initial=tuple(_read_initial(declared, states, scope)),
        rates=tuple(rates),
        parameters=parameters,
        derived={
            name: scope.expand(symbol(name))
            for name in document.parameters
            if name not in parameters
        },
        observables=observables,
        transfers=tuple(transfers),
        starts=document.starts,
        totals=totals,
        offsets=document.offsets or {},
        curves=curves,
        priors=tuple(priors),
        infections=_read_infections(document, states, scope),
        derived_bounds={
            name: bounds_of(in_full(entry))
            for name, entry in document.parameters.items()
            if name not in parameters and in_full(entry).bounds
        },
        events=tuple(events),
        restarts=(*unasked_restarts(document.flows or [], compartments), *restarts),
    )
    if not compared and (compared := _compared_inputs(document, system, scope)):
        return _build(document, limits, compared)
    return system


def _compared_inputs(document: ModelDocument, system: System, scope: Scope) -> list[str]:
    nodes = walk(system.expressions if document.inputs else ())
    tested = set(walk(node.args[0] for node in nodes if node.op in ("step", "floor", "if")))
    meanings = {name: scope.expand(symbol(name)) for name in document.inputs}
    return [name for name, node in meanings.items() if node.args and node in tested]


def _read_inputs(document: ModelDocument, scope: Scope, compared: Collection[str]) -> None:
    for name, table in document.inputs.items():
        scope.count(0, 19 * len(table.time), ("inputs", name))
        loc = ("inputs", name, "value")
        values = [scope.parse(source, (*loc, index)) for index, source in enumerate(table.value)]
        if strangers := symbols_in(values) - document.parameters.keys():
            detail = f"A value of {name} uses {min(strangers)}, which is not a parameter."
            raise InputError("invalid_model", detail, loc)
        join = exact_interpolant if name in compared else interpolant
        scope.define(name, join(table.time, values, table.interpolation == "step"))


def _declare(document: ModelDocument, declared: Mapping[str, State], scope: Scope) -> Compartments:
    flows = document.flows or []
    names = len(document.parameters) + len(document.define) + len(document.observables)
    scope.limits.check("max_model_length", 10 * (names + len(flows)), "characters, at 10 an entry,")
    compartments = {name: stage_names(name, state) for name, state in declared.items()}
    for name, state in declared.items():
        scope.declare(name, ("states", name))
        if state.stages:
            scope.define(name, total(map(symbol, compartments[name])))
            for stage in compartments[name]:
                scope.declare(stage, ("states", name, "stages"))
                compartments[stage] = [stage]
    for section in ("parameters", "define", "inputs", "curves"):
        for name in getattr(document, section) or ():
            scope.declare(name, (section, name))
    for index, flow in enumerate(flows):
        if flow.name:
            scope.declare(flow.name, ("flows", index, "name"))
    return compartments


def _check_stages_are_used(
    declared: Mapping[str, State], transfers: list[Transfer], events: list[Event]
) -> None:
    entered = {transfer.target for transfer in transfers}
    for event in events:
        entered.update(stage for stage, new in event.changes if symbols_in([new]) != {stage})
    for name, state in declared.items():
        for stage in stage_names(name, state)[1:]:
            if stage not in entered:
                raise InputError(
                    "invalid_flow",
                    f"Nobody ever enters stage {stage}. Mark the flow that takes people through "
                    f'{name} with "progression": true.',
                    ("states", name, "stages"),
                )


def _check_conditions_last(rates: list[Node], states: tuple[str, ...]) -> None:
    """`t == 5` and `mod(t, 7) == 0` hold for an instant, in which a rate moves nobody."""
    conditions = [node.args[0] for node in walk(rates) if node.op == "if"]
    slopes = tangents(conditions, {TIME: ONE})
    changing = dependents(slopes, [TIME, *map(symbol, states)])
    for condition, slope in zip(conditions, slopes, strict=True):
        if slope is not ZERO and slope not in changing:
            raise InputError(
                "invalid_expression",
                f"A rate tests whether {to_text([condition], 200)[0]} is exactly 0. That holds "
                "only for an instant, so it would change nothing. Use events for an instant "
                "change, or < and > for a span of time.",
            )


def _check_states(names: Mapping[str, object], states: tuple[str, ...], field: str) -> None:
    for name in names:
        if name not in states:
            detail = f"{name!r} is not a single state; {suggest(name, states)}"
            raise InputError("unknown_name", detail, (field, name))


def _read_equations(
    equations: Mapping[str, float | str], states: tuple[str, ...], scope: Scope
) -> list[Node]:
    _check_states(equations, states, "equations")
    for name in states:
        if name not in equations:
            detail = f"State {name} has no equation; give one, or 0 if it is constant."
            raise InputError("invalid_model", detail, ("equations",))
    return [scope.expand(scope.parse(equations[name], ("equations", name))) for name in states]


def _read_infections(
    document: ModelDocument, states: tuple[str, ...], scope: Scope
) -> dict[str, Node] | None:
    if document.infections is None:
        return None
    if document.equations is None:
        detail = 'infections goes with equations. Mark a flow with "infection": true.'
        raise InputError("invalid_model", detail, ("infections",))
    _check_states(document.infections, states, "infections")
    return {
        name: scope.expand(scope.parse(source, ("infections", name)))
        for name, source in document.infections.items()
    }


def _read_initial(
    declared: Mapping[str, State], states: tuple[str, ...], scope: Scope
) -> list[Node]:
    initial = []
    for name, state in declared.items():
        loc, count = ("states", name), state.stages or 1
        sources = state.initial if isinstance(state.initial, list) else [state.initial]
        if isinstance(state.initial, list) and len(sources) != count:
            detail = f"{name} has {count} stage(s) but {len(sources)} initial values."
            raise InputError("invalid_model", detail, loc)
        nodes = [scope.expand(scope.parse(source, loc)) for source in sources]
        if used := symbols_in(nodes).intersection(states):
            detail = (
                f"The initial value of {name} uses the state {min(used)}. "
                "Give that starting value a parameter, and use the parameter in both."
            )
            raise InputError("invalid_model", detail, loc)
        initial += nodes + [ZERO] * (count - len(nodes))
    return initial


def _read_observables(
    document: ModelDocument, compartments: Compartments, scope: Scope
) -> dict[str, Node]:
    observables = {}
    for name, entry in document.observables.items():
        source = entry if isinstance(entry, float | int | str) else entry.rate
        observables[name] = scope.expand(scope.parse(source, ("observables", name)))
    for name in compartments:
        own = scope.expand(symbol(name))
        is_total = not isinstance(document.observables.get(name, 0), float | int | str)
        if observables.setdefault(name, own) is not own or is_total:
            detail = f"{name!r} is already observable as a state; name this one differently."
            raise InputError("duplicate_name", detail, ("observables", name))
    return observables


def _check_references(
    document: ModelDocument, parameters: Mapping[str, Constant], observables: Mapping[str, Node]
) -> None:
    for name, entry in document.parameters.items():
        observable = in_full(entry).from_data
        if observable is not None and observable not in observables:
            detail = f"Unknown observable {observable!r}; {suggest(observable, observables)}"
            raise InputError("unknown_name", detail, ("parameters", name, "from_data"))
    for name in document.offsets or ():
        if name not in document.observables:
            detail = f"{name!r} is not under observables; {suggest(name, document.observables)}"
            raise InputError("unknown_name", detail, ("offsets", name))
        if name in document.states:
            detail = f"{name!r} is a state; give the offset to an observable of another name."
            raise InputError("invalid_model", detail, ("offsets", name))
    if document.starts is None:
        return
    if (name := document.starts.solve_for) not in document.parameters:
        detail = f"Unknown parameter {name!r}; {suggest(name, parameters)}"
        raise InputError("unknown_name", detail, ("starts", "solve_for"))
    if document.flows is not None and not any(flow.infection for flow in document.flows):
        detail = 'Starts from R0 need a flow marked "infection": true.'
        raise InputError("invalid_model", detail, ("starts",))
