"""Each estimate with its interval, and warnings of those that the data leave open."""

import numpy as np
from scipy.special import stdtrit

from hivfit.inference.dates import kept_from_t0, origins
from hivfit.inference.estimation import Estimate, FittedCurve
from hivfit.inference.linearisation import Linearisation
from hivfit.inference.plateaus import is_far, movable
from hivfit.inference.priors import with_prior
from hivfit.inference.search import Best
from hivfit.models.parameters import in_full, is_kept_positive
from hivfit.models.system import Knots
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn


def estimates(best: Best) -> tuple[dict[str, Estimate], dict[str, FittedCurve], list[Notice]]:
    fit = best.fit
    system, axes, values = fit.problem.system, fit.problem.coordinates, fit.values
    parameters = [system.parameters[name] for name in system.estimated]
    at_bound, open_ = fit.at_bound, fit.undetermined
    ambiguous, idle = best.ambiguous & ~at_bound, ~at_bound & ~fit.felt
    errors, freedom = fit.errors(fit.variances())
    has_freedom = all(scatter.freedom > 0 for scatter in fit.scatters)
    reach = stdtrit(np.maximum(freedom, 1), 0.975) * errors
    has_error = ~at_bound & ~best.at_edge & ~open_ & has_freedom & np.isfinite(reach)
    lowest = np.where(np.abs(axes.lowest) < 1e-12 * np.abs(values), 0.0, axes.lowest)
    low, high = values - reach, values + reach
    sizes = np.abs(values - origins(system, values, fit.problem.plan.t0))
    # A date near 0 or `t0` is no vaguer for that.
    sizes = np.maximum(sizes, axes.spread * (axes.centre != 0))
    vague = has_error & ((reach > sizes) | (low < lowest) | (high > axes.highest))
    # A knot has its curve's band, and what a prior holds has a warning of its own.
    vague &= movable(fit.problem)
    intervals = np.stack([np.maximum(low, lowest), np.minimum(high, axes.highest)], axis=1)
    found = {}
    for j, (name, parameter) in enumerate(zip(system.estimated, parameters, strict=True)):
        estimate = Estimate(
            value=values[j],
            estimated=True,
            se=errors[j] if has_error[j] else None,
            interval=intervals[j].tolist() if has_error[j] else None,
            at_bound=bool(at_bound[j]),
            determined=not (open_[j] or ambiguous[j]),
        )
        found[name] = with_prior(estimate, parameter, reach[j]) if parameter.prior else estimate
    effects = [one.prior for one in found.values()]
    flagged = {
        Warn.no_effect: idle,
        Warn.undetermined: open_ & ~idle,
        Warn.several_optima: ambiguous & ~open_,
        Warn.poorly_determined: vague,
        Warn.no_degrees_of_freedom: ~at_bound & ~open_ & (not has_freedom),
        Warn.prior_conflict: np.array([bool(one and one.conflicts) for one in effects]),
        Warn.set_by_prior: np.array([bool(one and one.is_mostly_prior) for one in effects]),
    }
    labels = np.array([system.label(name) for name in system.estimated])
    curves = {name: _curve(knots, found) for name, knots in system.curves.items()}
    return (
        {name: one for name, one in found.items() if system.label(name) == name},
        curves,
        _bound_warnings(fit)
        + [
            code(_MESSAGES[code].format(", ".join(dict.fromkeys(labels[flags]))))
            for code, flags in flagged.items()
            if flags.any()
        ],
    )


def _bound_warnings(fit: Linearisation) -> list[Notice]:
    """The advice depends on who set the bound, and on whether the fit is any good there."""
    system, model = fit.problem.system, fit.problem.plan.model
    own, held = (np.array(system.estimated)[flags] for flags in (fit.at_own_bound, fit.at_bound))
    names = dict.fromkeys([*map(system.label, held), *(side.name for side in fit.sides)])
    if not names:
        return []
    early = [name for name in kept_from_t0(fit.problem.plan, system) if name in own]
    positive = [name for name in own if is_kept_positive(model, name) and name not in early]
    message = (
        f"Held by a bound, not by the data: {', '.join(names)}. There is no interval there, and "
        "the other intervals take that value as known."
    )
    if early:
        message += f" No event happens before t0: if {', '.join(early)} may be earlier, lower t0."
    if positive:
        message += (
            f" A positive first guess keeps {', '.join(positive)} above 0: fix it at 0, or if it "
            'may be negative give it "bounds": [null, null].'
        )
    if is_far(fit):
        message += " The fit is poor there: check the model, its units and any bounds you gave."
    elif fit.sides or any(
        name in model.parameters and in_full(model.parameters[name]).bounds for name in own
    ):
        message += " Widen the bounds, or fix it and simplify the model."
    return [Warn.at_bound(message)]


def _curve(knots: Knots, found: dict[str, Estimate]) -> FittedCurve:
    own = [found[name] for name in knots.names]
    table = np.array([[one.value, *(one.interval or (np.nan, np.nan))] for one in own])
    value, lower, upper = (np.exp(np.clip(table, -600, 600)) if knots.logarithmic else table).T
    return FittedCurve(
        time=list(knots.times),
        value=value.tolist(),
        lower=finite_list(lower),
        upper=finite_list(upper),
    )


_MESSAGES = {
    Warn.no_effect: "Where the search ended, {} has no effect on the fitted series, and no other "
    "order of magnitude fitted better. Fix it, observe a series that it acts on, or try other "
    "first guesses.",
    Warn.undetermined: "The data do not determine {}: to first order, other values fit exactly as "
    "well, so those shown may be arbitrary. Fix one of them, or observe another series.",
    Warn.several_optima: "Another start fitted as well with a clearly different {}, so the values "
    "shown are one solution of several.",
    Warn.poorly_determined: "The interval of {} reaches a bound or spans more than the estimate "
    "itself. The data say little here, and such an interval is only a rough guide.",
    Warn.no_degrees_of_freedom: "There are no more observations than parameters, so there is no "
    "standard error for {}.",
    Warn.prior_conflict: "The data pull {} over three standard deviations from the prior, so the "
    "estimate suits neither. Check the prior, the model and the unit of the data.",
    Warn.set_by_prior: "The data say less than the prior about {}. Quote such a value as an "
    "assumption, not as a finding.",
}
