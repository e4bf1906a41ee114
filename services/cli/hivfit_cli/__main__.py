"""`python -m hivfit_cli` is the `hivfit` command."""

from hivfit_cli.main import main

main()
