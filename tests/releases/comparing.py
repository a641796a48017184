"""Compares what today's code gives with what was recorded."""

import math

import pytest

CLOSE = 1e-5  # Box-Cox's power is the loosest fit: the search stops within 1e-8 of a peak that is flat to rounding.
ERRORS = 4  # Monte Carlo standard errors of a difference


def differences(then, now, where):
    """Yield each place where today's value is not the recorded one. New fields, and new last columns, may be added."""
    if isinstance(then, dict) and "simulated" in then:
        if abs(then["simulated"] - now["simulated"]) > ERRORS * math.hypot(then["error"], now["error"]):
            yield where, then, now
    elif isinstance(then, dict) and "columns" in then:
        released, today = dict(then["columns"]), dict(now["columns"])
        if list(today)[: len(released)] != list(released):
            yield f"{where}/columns", list(released), list(today)
        yield from differences(released, today, where)
    elif isinstance(then, dict):
        for key, value in then.items():
            yield from differences(value, now.get(key, "(absent)"), f"{where}/{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for old, new in zip(then, now):
            yield from differences(old, new, where)
    elif now != (pytest.approx(then, rel=CLOSE, abs=1e-9) if isinstance(then, float) else then):
        yield where, then, now
