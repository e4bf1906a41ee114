"""Tasks for a pool, in a module that its helpers import at once."""

import os
import time

from hivfit import AnalysisError


def sign(flag):
    flag.write_text(str(os.getpid()))
    return os.getpid()


def wait_for(flag):
    give_up = time.monotonic() + 120
    while not flag.exists():
        assert time.monotonic() < give_up, "no other process helped"
        time.sleep(0.02)
    return os.getpid()


def refuse():
    raise AnalysisError("refused", f"refused by {os.getpid()}")


def die_unless(pid, flag):
    if os.getpid() != pid:
        sign(flag)
        os._exit(1)
    return pid


def hang(flag=None):
    if flag:
        sign(flag)
    time.sleep(3600)
