from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from ccqtrace import InputError
from ccqtrace._values import NANOS, format_duration, read_duration


@pytest.mark.parametrize(
    ("value", "nanos"),
    [
        ("20s", 20 * NANOS),
        ("0s", 0),
        (" 14D ", 14 * 86_400 * NANOS),
        ("2 weeks", 14 * 86_400 * NANOS),
        ("1.1h", 3960 * NANOS),
        ("1h30min", 5400 * NANOS),
        ("1 hour 30 minutes", 5400 * NANOS),
        ("250ms", NANOS // 4),
        (timedelta(days=10**6, microseconds=1), 10**6 * 86_400 * NANOS + 1000),
        (np.timedelta64(2, "15m"), 1800 * NANOS),
        (np.timedelta64(2**62, "D"), 2**62 * 86_400 * NANOS),
        (pd.Timedelta(1001, "ns"), 1001),
    ],
)
def test_durations_are_exact(value, nanos):
    assert read_duration(value, "window") == nanos


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ([900, 1.5, "900", np.int64(9), np.timedelta64(9)], "needs a unit"),
        (["-1h", timedelta(-1), np.timedelta64(-1, "s")], "negative"),
        ([None, pd.NaT, np.timedelta64("NaT")], "missing"),
        (["1 month", "2y", np.timedelta64(1, "M")], "vary in length"),
        (["15m", "1h30m", "1M"], "minutes or months"),
        (["", "h", "1h30", "1,5h", "1 fortnight", "9" * 5000 + "s", b"1h", ["1h"]], "not a duration"),
        (["0.1ns"], "shorter than a nanosecond"),
    ],
)
def test_bad_durations(values, cause):
    for value in values:
        with pytest.raises(InputError, match=f"^slot .*{cause}"):
            read_duration(value, "slot")


@pytest.mark.parametrize("text", ["0s", "90s", "15min", "36h", "14d"])
def test_formatting_reads_back(text):
    assert format_duration(read_duration(text, "slot") // NANOS) == text
