"""The manual's page of warnings: `python -m hivfit.report.warnings_page` prints it."""

import sys
from itertools import groupby

from hivfit.warning_codes import Warn

_OPENING = """\
<!-- Written by `make docs` from shared/hivfit/warning_codes.py. -->
# Warnings

A result's `warnings` say what to know before you rely on it. Each has a `message`, which tells
what was seen and what to do, and a `code`, which stays the same so that a script can test for it.
An analysis that builds on a fit passes on those of the fit's warnings that bear on it.
[Can I rely on this fit?](judgement.md) explains the checks that every fit gets.

Each also has a `severity`, and the serious ones come first:

| `severity` | means |
| --- | --- |
| `serious` | the numbers are probably wrong or will mislead |
| `caution` | quote them with this caveat |
| `note` | for the record, and folded away |

A warning becomes a note where it is about a model that lost, or a serious one already covers it.
"""


def warnings_page() -> str:
    lines = [_OPENING]
    for topic, codes in groupby(Warn, lambda code: code.topic):
        lines += [f"## {topic}", "", "| `code` | severity | meaning |", "| --- | --- | --- |"]
        lines += [*(f"| `{code.name}` | {code.severity} | {code.meaning} |" for code in codes), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(warnings_page().encode())
