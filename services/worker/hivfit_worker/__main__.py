"""The worker as `hivfit serve` starts it: `python -m hivfit_worker PROCESSES`."""

import sys

from hivfit.running.machine import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    from hivfit_store.settings import read_settings
    from hivfit_worker.launch import launch

    launch(read_settings(), int(sys.argv[1]))
