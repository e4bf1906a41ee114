"""The commands that put intervals on a fit."""

from hivfit_cli.arguments.common import DATA, FIT, FITTING, MODEL, SEED
from hivfit_cli.arguments.flags import Flag
from hivfit_cli.arguments.values import fraction, listed, whole
from hivfit_cli.commands.analysis import Analysis

_CONFIDENCE = Flag("--confidence", "LEVEL", "As in 0.9. Default: 0.95.", "confidence", fraction)

COMMANDS = (
    Analysis(
        "profiles",
        "identifiability/profiles",
        "Find profile-likelihood intervals. Give --fit, or DATA and --model to fit first.",
        optional=(
            FIT,
            Flag("--profile", "A,B", "Default: every estimated parameter.", "profile", listed()),
            _CONFIDENCE,
        ),
        fit_first=(DATA, MODEL, *FITTING),
    ),
    Analysis(
        "bootstrap",
        "identifiability/bootstrap",
        "Find bootstrap intervals, R0's too. Give --fit, or DATA and --model to fit first.",
        optional=(
            FIT,
            Flag("--resample", "WHAT", "parametric (default) or residuals.", "resample"),
            Flag("--block-length", "N", "Residuals in a block.", "block_length", whole),
            Flag("--replicates", "N", "Refits. Default: 1000.", "replicates", whole),
            _CONFIDENCE,
            SEED,
        ),
        fit_first=(DATA, MODEL, *FITTING),
    ),
)
