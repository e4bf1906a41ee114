"""A fit's result, with the warnings and the verdict of its checks."""

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.inference.judgement.comparison import compare
from hivfit.inference.judgement.verdict import Evidence, judge, verdict
from hivfit.inference.observations import gather
from hivfit.warning_order import in_order


def judged(plan: FitPlan, result: FitResult) -> FitResult:
    data = gather(plan, plan.estimator.uses_limits)
    spreads = {name: noise.size or noise.sd for name, noise in (result.noise or {}).items()}
    evidence = Evidence(
        series=compare(plan, data, result.fitted, spreads),
        misfit=result.misfit,
        estimates={name: one.value for name, one in result.estimates.items()},
        used=result.used_up,
    )
    # What was wrong with the set-up comes first, as it may be the cause of the rest.
    later = [one for one in result.warnings if one not in plan.warnings]
    warnings = in_order(plan.warnings + judge(plan, evidence) + later)
    update = {"warnings": warnings, "verdict": verdict(result.model, evidence, warnings)}
    return result.model_copy(update=update)
