"""Messages on standard error, in which text from the input stays text."""

import sys


def printable(text: str, keep: str = "") -> str:
    """Spell out control codes, which a terminal would obey."""
    return "".join(c if c.isprintable() or c in keep else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)
