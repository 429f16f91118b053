"""The two ways a run ends early, and the wording that their messages share."""

from __future__ import annotations

from collections.abc import Iterable

OUT_OF_MEMORY = 'The run ran out of memory. Lower "Paths per pair" (--max-paths).'


class InputError(ValueError):
    """The input was refused. The message names the cause and the remedy; nothing was written."""


class Cancelled(Exception):
    """Raise this from a progress callback to abandon the run. Nothing is written."""


def listing(items: Iterable[object], most: int = 5) -> str:
    """Name the first few items and count the rest: "a, b and 7 more"."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun: "1 road", "1,200 roads"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
