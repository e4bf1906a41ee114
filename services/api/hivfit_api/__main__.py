"""The API as `hivfit serve` starts it, on a socket already open: `python -m hivfit_api FD`."""

import socket
import sys

from hivfit.running.machine import collect_seldom

if __name__ == "__main__":
    collect_seldom()
    from hivfit_api.server import serve
    from hivfit_store.settings import read_settings

    serve(read_settings(), socket.socket(fileno=int(sys.argv[1])))
