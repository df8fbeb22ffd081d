"""`python -m pitchline.daemon` is the `pitchline` command."""

from pitchline.daemon.cli import main

main()
