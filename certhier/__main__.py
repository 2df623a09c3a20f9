"""Starts the command line, for `certhier` and for `python -m certhier`."""

import sys


def main() -> None:
    try:
        from certhier import cli  # here, since Ctrl-C may come while it loads

        cli.main()
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # If Ctrl-C came within an `exec`, as in making a dataclass, `python -m` would end by the
        # signal and not by our code. Another `exec` makes CPython forget it.
        exec("")


if __name__ == "__main__":
    main()
