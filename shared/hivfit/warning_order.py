"""Which of a result's warnings come first, and which give way to a graver one."""

from hivfit.schema import Notice, gravest_first
from hivfit.warning_codes import Warn

# Caveats on numbers that the warning before them already says not to quote.
_COVERED = {
    Warn.poor_fit: (
        Warn.autocorrelated_residuals,
        Warn.borderline,
        Warn.close_ranking,
        Warn.narrow_bands,
        Warn.poorly_determined,
    ),
    Warn.running_total: (Warn.autocorrelated_residuals, Warn.narrow_bands),
}


def in_order(warnings: list[Notice]) -> list[Notice]:
    """Gravest first, and those that a serious one covers as notes."""
    serious = {one.code for one in warnings if one.severity == "serious"}
    covered = {code.name for by, codes in _COVERED.items() if by.name in serious for code in codes}
    return gravest_first([one.as_note() if one.code in covered else one for one in warnings])
