"""A real worker that knows the toy analyses: `python -m tests.support.toy_worker PROCESSES`."""

import logging
import sys

from hivfit_store.settings import read_settings
from hivfit_worker.pool import run_pool
from tests.support.toys import TOYS

logging.basicConfig(level="WARNING")
run_pool(read_settings(), TOYS, int(sys.argv[1]))
