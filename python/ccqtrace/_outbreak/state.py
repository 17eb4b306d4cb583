"""All that a register knows. A state is never changed: each call makes the next one."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._values.columns import INT64_MIN
from .columns import Columns, find, stack, take

CHANGES = ("added", "amended", "released", "withdrawn", "confirmed")
CONTACT_TIMES = ("first_contact", "last_contact", "last_exposure", "follow_up_until")
CONTACT_COLUMNS = ("person", "level", "via", "case", *CONTACT_TIMES)
CASE_DATES = ("onset", "isolated", "since", "until")
# What a step has `before` it, if not another step.
AT_CASE, AFTER_FORGOTTEN = -1, -2
NEVER = INT64_MIN  # As a datetime64, NaT.

_CONTACT = {"person": "id", "level": "i8", "via": "id", "case": "id"} | dict.fromkeys(CONTACT_TIMES, "i8")
# The type of each column of each table. docs/register-format.md says what they mean.
SCHEMA = {
    "cases": {"person": "id"} | dict.fromkeys(CASE_DATES, "i8") | {"is_traced": "b1", "is_known": "b1"},
    "contacts": _CONTACT | {"node": "i4", "step": "i4"},
    "steps": {"person": "id", "before": "i4", "time": "i8"},
    "origins": {"owner": "id", "source": "id", "person": "id", "time": "i8"},
    "nodes": {"person": "id", "retired": "i8", "dismissed": "i8"},
    "groups": {"values": "i4"},
    "runs": {"values": "i4"},
    "changes": _CONTACT | {"change": "u1", "sequence": "i8"},
    "retracted": {"person": "id"},
}
SCHEMA["confirmed"] = SCHEMA["cases"]
STATE_TABLES = ("cases", "contacts", "steps", "origins", "nodes", "groups", "runs")


def empty(table: str) -> Columns:
    return {name: np.empty(0, "i8" if kind == "id" else kind) for name, kind in SCHEMA[table].items()}


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class State:
    """`now` is the graph's newest slot at the last update, and `changes` has a part for each update that had any."""

    tables: dict[str, Columns] = field(default_factory=lambda: {name: empty(name) for name in STATE_TABLES})
    changes: tuple[Columns, ...] = ()
    now: int = 0
    sequence: int = 0

    def __getitem__(self, table: str) -> Columns:
        return self.tables[table]

    @property
    def kind(self) -> str | None:
        """Whether the ids are "int" or "str"; None if it holds none."""
        ids = next(
            (part["person"] for part in (*self.tables.values(), *self.changes) if len(part.get("person", ()))), None
        )
        return None if ids is None else "str" if ids.dtype == object else "int"

    def with_tables(self, **tables: Columns) -> Self:
        return replace(self, tables=self.tables | tables)

    def confirming(self, confirmed: Columns) -> Self:
        """Add or replace cases, which come sorted and distinct."""
        others = take(self["cases"], find(self["cases"]["person"], confirmed["person"]) < 0)
        cases = stack(others, confirmed)
        return self.with_tables(cases=take(cases, np.argsort(cases["person"], kind="stable")))

    def retracting(self, retracted: Columns) -> Self:
        """Take out cases, which come sorted and distinct."""
        kept = find(self["cases"]["person"], retracted["person"]) < 0
        return self.with_tables(cases=take(self["cases"], kept))
