"""The constants of Chen et al.'s system (3), read from its matrix (their equation 15)."""

from typing import Literal

from hivfit.analysis.transitions.request import DiagnosisAssumptions
from hivfit.analysis.transitions.result import DiagnosisConstants
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_Constant = Literal["delta", "beta", "gamma0", "gamma1"]


def diagnosis_constants(
    rates: Array, states: list[str], assumed: DiagnosisAssumptions
) -> tuple[DiagnosisConstants, list[Notice]]:
    name = assumed.diagnosed or ("diagnosed" if "diagnosed" in states else states[0])
    one = states.index(name)
    zero = 1 - one
    delta = float(rates[one, zero])
    known_at_once = float(rates[one, one]) + assumed.mortality_diagnosed
    gamma1 = known_at_once + float(rates[zero, one])
    gamma0 = float(rates[zero, zero]) + delta + assumed.mortality_undiagnosed
    # A constant that is truly on the edge of its range comes back on either side by rounding.
    rounding = 1e-8 * (float(abs(rates).max()) + assumed.mortality_diagnosed)
    beta = known_at_once / gamma1 if abs(gamma1) > rounding else None
    found: dict[_Constant, float] = {"delta": delta, "gamma0": gamma0, "gamma1": gamma1}
    faults = {
        key: f"{value:.4g}, a negative rate" for key, value in found.items() if value < -rounding
    }
    if beta is not None and abs(beta - 0.5) > 0.5 + rounding / abs(gamma1):
        faults["beta"] = f"{beta:.4g}, a share outside [0, 1]"
    notices = [
        Warn.impossible_constant(
            f"With {name} as the diagnosed, {key} is {fault}. The model of diagnosis or "
            "its mortalities do not suit this estimate; the matrix does not depend on them.",
        )
        for key, fault in faults.items()
    ]
    if beta is None:
        message = "beta is null: it is a share of gamma1, which is 0."
        notices.append(Warn.undefined_constant(message))
    constants = DiagnosisConstants(
        diagnosed=name,
        undiagnosed=states[zero],
        delta=delta,
        beta=beta,
        gamma0=gamma0,
        gamma1=gamma1,
        impossible=list(faults),
    )
    return constants, notices
