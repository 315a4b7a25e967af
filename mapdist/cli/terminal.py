"""Messages, progress and JSON."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mapdist._tables import printable


def say(message: str) -> None:
    """Write one line to standard error; control characters from a file or a name stay text."""
    line = printable(message.replace("\n", " "))
    print(f"mapdist: {line}", file=sys.stderr)


@contextmanager
def progress(wanted: bool = True) -> Iterator[Callable[[str], None]]:
    """Give a function that shows a line of progress, if standard error is a terminal."""
    shown = wanted and sys.stderr.isatty()
    width = 0

    def show(line: str) -> None:
        nonlocal width
        if shown:
            print(f"\r{line[:79]:{width}}\r", end="", file=sys.stderr, flush=True)
            width = len(line[:79])

    try:
        yield show
    finally:
        show("")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON, with null for a number that is not finite."""
    print(json.dumps(_plain(document), indent=2))
