"""Small operations on named columns of equal length."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._values import read_ids
from .._values.columns import Int64s, Mask, Text

Columns: TypeAlias = dict[str, NDArray[Any]]


def size(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def take(columns: Columns, rows: NDArray[Any] | slice) -> Columns:
    """The rows at some places, or under a mask. Columns are never written to, so they may be shared."""
    if isinstance(rows, np.ndarray) and rows.dtype == bool:
        rows = slice(None) if rows.all() else np.flatnonzero(rows)
    return {name: column[rows] for name, column in columns.items()}


def join(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate. An empty part has no say in the type: it may date from before the kind of id was known."""
    parts = list(parts)
    filled = [part for part in parts if len(part)] or parts[-1:]
    return filled[0] if len(filled) == 1 else np.concatenate(filled)


def stack(*parts: Columns) -> Columns:
    return {name: join(part[name] for part in parts) for name in parts[0]}


def are_equal(a: Columns, b: Columns) -> bool:
    return all(np.array_equal(column, b[name]) for name, column in a.items())


def find(ids: NDArray[Any], among: NDArray[Any]) -> NDArray[np.intp]:
    """The place of each id among sorted, distinct ones, or -1."""
    if not len(among) or ids.dtype != among.dtype:
        return np.full(len(ids), -1)
    places = np.minimum(np.searchsorted(among, ids), len(among) - 1)
    return np.where(among[places] == ids, places, -1)


def renumbering(kept: Mask) -> NDArray[np.int32]:
    """Each row's place once only the `kept` remain, or -1. One more -1 follows, so that -1 maps to itself."""
    return np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)


def for_core(ids: NDArray[Any]) -> Int64s | Text:
    return read_ids(ids, "ids").data
