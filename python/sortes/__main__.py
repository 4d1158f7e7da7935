"""The `sortes` command, which is also `python -m sortes`."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the command with this process's arguments, and gives its exit status."""
    # Python's own handler would only note a Ctrl-C until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # With -P, no file in a model's folder can pass for this package.
    launcher = [sys.executable, "-P", "-m", "sortes"]
    return 0 if _native.command(["sortes", *sys.argv[1:]], launcher) else 1


if __name__ == "__main__":
    sys.exit(main())
