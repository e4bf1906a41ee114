"""A real worker that knows the toy analyses: `python -m tests.support.toy_worker PROCESSES`."""

import sys

from hivfit.running.machine import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    from hivfit_store.logs import configure_logging
    from hivfit_store.settings import read_settings
    from hivfit_worker.pool import run_pool
    from tests.support.toys import TOYS

    configure_logging("INFO", json_lines=True)
    run_pool(read_settings(), TOYS, int(sys.argv[1]))
