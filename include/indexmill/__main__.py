"""``python -m indexmill`` is the command line."""

from indexmill.cli.app import main

main()
