"""Runs the `anyged` command as `python -m app`."""

from app.cli.main import main

if __name__ == "__main__":
    try:
        main()
    finally:
        # Once Ctrl-C has passed through an `exec`, as in a dataclass, `python -m` would end by that signal
        # and not with our exit code. Another `exec` clears CPython's note of it.
        exec("")
