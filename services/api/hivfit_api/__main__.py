"""The API as `hivfit serve` starts it, on a socket already open: `python -m hivfit_api FD`."""

import socket
import sys

from hivfit_api.server import serve
from hivfit_store.settings import read_settings

serve(read_settings(), socket.socket(fileno=int(sys.argv[1])))
