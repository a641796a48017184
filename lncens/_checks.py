"""Checks on arguments, with messages that name the argument and the rule."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np

from ._typing import Seed


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def probability(value: object, name: str, example: float) -> float:
    """Return a number strictly between 0 and 1."""
    if not (is_number(value) and 0 < value < 1):
        raise ValueError(f"{name} must be a number between 0 and 1, such as {example}; got {value!r}.")
    return float(value)


def positive(value: object, name: str) -> float:
    """Return a positive, finite number."""
    if not (is_number(value) and 0 < value < math.inf):
        raise ValueError(f"{name} must be a positive, finite number; got {value!r}.")
    return float(value)


def whole(value: object, name: str, least: int, most: float = math.inf) -> int:
    """Return a whole number in a range; 1e4 counts as one."""
    if not (is_number(value) and least <= value <= most and value < math.inf and value == int(value)):
        rule = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise ValueError(f"{name} must be a whole number {rule}; got {value!r}.")
    return int(value)


def flag(value: object, name: str) -> bool:
    """Return True or False. Anything else is refused, since text such as "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def one_of(value: object, name: str, choices: Sequence[str]) -> str:
    """Return one of the listed strings."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def seed_from(rng: Seed) -> int:
    """Return an integer that, passed as `rng`, gives the same draws again."""
    if isinstance(rng, Integral):
        return whole(rng, "rng", 0)
    if rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence):
        # Under 2**53, so that the seed survives JSON and spreadsheets.
        return int(np.random.default_rng(rng).integers(10**12))
    raise ValueError(f"rng must be an integer seed, a numpy Generator or None; got {rng!r}.")


def gsd_bound(value: object) -> float | None:
    """Return `max_gsd`, or None for no bound."""
    if value is None or (is_number(value) and value == math.inf):
        return None
    if not (is_number(value) and 1 < value <= 1e6):
        raise ValueError(
            f"max_gsd is a geometric standard deviation, over 1 and at most 1e6, such as 6; got {value!r}."
        )
    return float(value)
