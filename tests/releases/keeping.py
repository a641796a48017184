"""What the programs share: synthetic input, a way to run the command, and plain forms of what lncens returns."""

import contextlib
import dataclasses
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd

import lncens
from lncens.cli import main

WORDS = {"note", "notes", "reason"}
"""Fields that hold sentences. Their wording is no promise."""

WELLS = """Site,Date,Flow,Result,Flag,RL,Unit
MW-1,2023-01-15,5.4,1,U,1,ug/L
MW-1,2023-04-15,6.7,1.6,,1,ug/L
MW-1,2023-07-15,11.6,2.9,,1,ug/L
MW-1,2023-10-15,3.1,1,U,1,ug/L
MW-1,2024-01-15,8.2,1.2,J,1,ug/L
MW-1,2024-04-15,14.9,2.1,,0.5,ug/L
MW-1,2024-07-15,2.2,0.5,U,0.5,ug/L
MW-1,2024-10-15,4.8,0.8,,0.5,ug/L
MW-2,2023-01-15,7.7,3.4,,1,ug/L
MW-2,2023-04-15,12.3,5.8,,1,ug/L
MW-2,2023-07-15,2.9,1,U,1,ug/L
MW-2,2023-10-15,4.4,2.5,,1,ug/L
MW-2,2024-01-15,9.6,7.1,,1,ug/L
MW-2,2024-04-15,5.1,1.7,,0.5,ug/L
MW-2,2024-07-15,16.8,4.6,,0.5,ug/L
MW-2,2024-10-15,3.6,3.9,,0.5,ug/L
"""
CELLS = ["0.38", "<0.05", ">135", "[0.35-0.4]", None]


def written(name, text, encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


def command(*arguments):
    """Run the command, which must succeed, and return what it printed."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    assert status == 0, err.getvalue()
    return out.getvalue()


def table(*arguments):
    return pd.read_csv(io.StringIO(command(*arguments, "--format", "csv")))


def simulated(value, error):
    """A figure that may move by its Monte Carlo error, since a seed's draws are no promise."""
    return {"simulated": float(value), "error": float(error)}


def fields(thing, *names):
    return {name: getattr(thing, name) for name in names}


def plain(thing):
    """Return something that JSON can hold. A frame keeps the order of its columns."""
    if isinstance(thing, lncens.CensoredValue):
        return plain([thing.low, thing.high, thing.limit])
    if isinstance(thing, pd.DataFrame):
        return {"columns": [[str(name), None if name in WORDS else plain(list(thing[name]))] for name in thing]}
    if isinstance(thing, pd.Series):
        return [[str(label), plain(value)] for label, value in thing.items()]
    if dataclasses.is_dataclass(thing):
        return plain({one.name: getattr(thing, one.name) for one in dataclasses.fields(thing) if one.repr})
    if isinstance(thing, dict):
        return {str(key): plain(value) for key, value in thing.items() if key not in WORDS}
    if isinstance(thing, list | tuple | np.ndarray | lncens.CensoredArray):
        return [plain(value) for value in thing]
    if pd.isna(thing):
        return None
    thing = thing.item() if isinstance(thing, np.generic) else thing
    return thing if isinstance(thing, bool | int | float) and math.isfinite(thing) else str(thing)
