"""Messages for the user, which go to standard error and leave standard output to the results."""

import sys


def say(message: object) -> None:
    """Print a message on one line."""
    print("tdmarkov:", *str(message).split(), file=sys.stderr, flush=True)
