"""The `chordae` command, and `python -m chordae`."""

import signal
import sys

from . import _engine


def main() -> int:
    """Does what the process's arguments ask, and returns the exit status."""
    # The command handles Ctrl-C itself.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _engine.command(["chordae", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
