"""Checking a store from end to end."""

import os
from typing import NamedTuple

import numpy as np

from .arguments import Path, read_path
from .keeping import Keeping


class Verified(NamedTuple):
    """What a sound store holds."""

    settings: str
    now: np.datetime64 | None
    people: int
    edges: int
    attachments: list[str]


def verify(path: Path, *, key: bytes | None = None) -> Verified:
    """Read every byte of a saved file or a folder, and raise `StoreError` unless it is sound.

    Writes nothing, and works while a writer has the folder open. Costs a load.
    """
    is_folder = os.path.isdir(read_path(path, "path"))
    with Keeping.open(path, key=key, read_only=True) if is_folder else Keeping.load(path, key=key) as graph:
        stats, names = graph.stats(), graph._attachments.names() if graph._attachments else []
        return Verified(graph._settings.describe(), graph.now, stats.people, stats.edges, names)
