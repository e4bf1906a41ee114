"""The warnings of several fits, for a result that ranks or averages them."""

from collections.abc import Collection, Sequence

from hivfit.analysis.fit.result import FitResult
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

# A model with one of these might have won after a better search.
_UNFAIRLY_BEATEN = {Warn.not_converged.name, Warn.refinement_cut_short.name}


def warnings_of(fits: Sequence[FitResult], leading: Collection[str]) -> list[Notice]:
    """Each once. One that no `leading` model has is a note."""
    sharing: dict[tuple[str, str], list[tuple[str, Notice]]] = {}
    for fit in fits:
        for notice in fit.warnings:
            sharing.setdefault((notice.code, notice.message), []).append((fit.model, notice))
    warnings = []
    for found in sharing.values():
        models, notice = [model for model, _ in found], found[0][1]
        if not (named := [model for model in models if model in leading]):
            severity = "caution" if notice.code in _UNFAIRLY_BEATEN else "note"
            notice = notice.model_copy(update={"severity": severity})
        who = "Every model" if len(models) == len(fits) > 1 else ", ".join(named or models)
        warnings.append(notice.about(who))
    return warnings
