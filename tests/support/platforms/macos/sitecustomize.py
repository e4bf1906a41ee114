"""On PYTHONPATH, this makes every Python process start others as it would on macOS."""

import multiprocessing.context
import os
import select

for module, name in [(select, "epoll"), (os, "sched_getaffinity"), (os, "pidfd_open")]:
    vars(module).pop(name, None)


def _refuse(*arguments):
    raise OSError("not on this simulated Mac")


os.fork = _refuse

import billiard.context  # noqa: E402
import billiard.util  # noqa: E402

billiard.util.set_pdeathsig = _refuse
# The default, and not the choice: a spawned process sets that itself, and may do so only once.
for context in (billiard.context, multiprocessing.context):
    context._default_context._default_context = context._concrete_contexts["spawn"]
