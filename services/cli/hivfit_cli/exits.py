"""Exit codes, and the errors that lead to them."""

from enum import IntEnum

from hivfit.errors import HivfitError


class ExitCode(IntEnum):
    NO_RESULT = 1
    MISTAKE = 2
    NO_SERVICE = 3
    NOT_SAVED = 4
    WARNED = 5
    INTERRUPTED = 130


class CommandError(HivfitError):
    """Ends the command with a message and an exit code."""

    def __init__(self, exit_code: ExitCode, detail: str) -> None:
        super().__init__(exit_code.name.lower(), detail)
        self.exit_code = exit_code


class UsageError(CommandError):
    """The command line, or a file that it names, is wrong."""

    def __init__(self, detail: str) -> None:
        super().__init__(ExitCode.MISTAKE, detail)
