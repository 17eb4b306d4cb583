"""A window's length and its grain, checked together."""

from datetime import timedelta
from typing import Any

from .._base.errors import InputError
from .._base.message import Argument, Message
from .._core import MAX_SLOTS
from .._core.values import MAX_SECONDS
from .durations import NANOS, read_duration, whole_seconds

DEFAULT_WINDOW, DEFAULT_SLOT = "14d", "15min"
_WINDOW, _SLOT = Argument("window"), Argument("slot")


def window_for(follow_up: timedelta) -> timedelta:
    """The default window, or a disease's follow-up if that is longer."""
    return max(timedelta(seconds=whole_seconds(DEFAULT_WINDOW, "window")), follow_up)


def read_slots(window: Any, slot: Any) -> tuple[int, int]:
    """The number of slots in a window, and the seconds in each."""
    window_nanos, slot_nanos = read_duration(window, "window"), read_duration(slot, "slot")
    if slot_nanos < NANOS or slot_nanos % NANOS:
        raise InputError(Message(_SLOT, " must be a whole number of seconds, at least one"))
    if not window_nanos:
        raise InputError(Message(_WINDOW, " must be longer than zero"))
    slots, slot_seconds = -(-window_nanos // slot_nanos), slot_nanos // NANOS
    if slots * slot_seconds > MAX_SECONDS:
        raise InputError(Message(_WINDOW, " and ", _SLOT, " must be under a billion years"))
    if slots > MAX_SLOTS:
        excess = f" holds {slots:,} slots, and the limit is {MAX_SLOTS:,}; use a longer "
        raise InputError(Message(_WINDOW, excess, _SLOT, " or a shorter ", _WINDOW))
    return slots, slot_seconds
