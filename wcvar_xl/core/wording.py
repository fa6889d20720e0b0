"""Numbers and lists as they appear in messages."""

from collections.abc import Sequence


def amount(value: float) -> str:
    """A weight, return or loss: a percentage, unless it is plainly money."""
    return f"{100 * value + 0.0:.6g}%" if abs(value) < 100 else f"{value:,.10g}"


def listing(items: Sequence[str], most: int = 12) -> str:
    shown = list(items[:most]) + ([f"{len(items) - most} more"] if len(items) > most else [])
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"
