"""Remembers recent solves by the values of their inputs, so that several cells can share one."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from wcvar_xl.core.errors import WcvarError

T = TypeVar("T")

MAX_ENTRIES = 256
MAX_BYTES = 256 * 2**20
# An answer keeps its model alive, which holds a few copies of the inputs.
_COPIES = 3

_entries: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


def cached(inputs: object, compute: Callable[[], T], extra_bytes: int = 0) -> T:
    """What `compute` returns or raises. `inputs` must hold everything that it depends on.

    They may nest arrays, dataclasses, lists, tuples, dicts, numbers and texts. The answer is shared,
    so make a fresh table from it. `extra_bytes` is its size where that far exceeds the inputs'.
    """
    digest = hashlib.sha256()
    size = _COPIES * _feed(digest.update, inputs) + extra_bytes
    key = digest.digest()
    with _lock:
        entry = _entries.get(key)
        if entry is not None:
            _entries.move_to_end(key)
        else:
            # Before the solve, so that an old large answer and a new one are never both in memory.
            _make_room(size)
    if entry is None:
        try:
            entry = compute(), size
        except WcvarError as error:
            entry = _bare(error), 0
        with _lock:
            _make_room(entry[1])
            _entries[key] = entry
    if isinstance(entry[0], WcvarError):
        raise _bare(entry[0])
    return entry[0]


def clear() -> None:
    with _lock:
        _entries.clear()


def _make_room(size: int) -> None:
    """An answer larger than the whole budget is kept alone."""
    held = sum(entry[1] for entry in _entries.values())
    while _entries and (len(_entries) >= MAX_ENTRIES or held + size > MAX_BYTES):
        held -= _entries.popitem(last=False)[1][1]


def _bare(error: WcvarError) -> WcvarError:
    """A copy without the traceback, which would keep the solver's arrays alive."""
    copy = type(error)(*error.args)
    vars(copy).update(vars(error))
    return copy


def _feed(update: Callable[[Any], None], value: Any) -> int:
    """Writes each part with its type and length, so that no two inputs read alike. Returns their size."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        update(b"array %s %a;" % (value.dtype.str.encode(), value.shape))
        update(np.ascontiguousarray(value))
        return value.nbytes + 100
    if value is None or isinstance(value, str | int | float | np.generic):
        return _feed_text(update, value)
    if isinstance(value, dict):
        parts = sorted(value.items())
    elif isinstance(value, list | tuple):
        if set(map(type, value)) <= {str, float, int, bool, type(None)}:
            return _feed_text(update, value)
        parts = list(value)
    elif is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value)]
    else:
        raise TypeError(f"a {type(value).__name__} cannot be part of a cache key")
    update(b"%s %d;" % (type(value).__name__.encode(), len(parts)))
    return sum([_feed(update, part) for part in parts])


def _feed_text(update: Callable[[Any], None], value: object) -> int:
    text = b"%a;" % (value,)
    update(text)
    return len(text) + 50
