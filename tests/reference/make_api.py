"""List the public names, parameters, defaults and flags: python tests/reference/make_api.py > FILE

Run it on each release, and keep the file. tests/test_releases.py checks that every line still holds.
"""

import argparse
import inspect
from collections.abc import Iterator
from unittest import mock

import lncens
from lncens.cli import main


def _signature(name, function, default_n_sim=None) -> Iterator[str]:
    """In the methods of a results class, n_sim=None stands for `default_n_sim`. That number is what users rely on."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{name}({'*' if one.kind == one.VAR_POSITIONAL else '**'})"
        elif not one.name.startswith("_"):
            yield f"{name}({one.name})"  # So one that was required may gain a default.
            if one.name == "n_sim" and one.default is None:
                yield f"{name}(n_sim={default_n_sim!r})"
            elif one.default is not one.empty:
                yield f"{name}({one.name}={one.default!r})"
            if one.kind == one.POSITIONAL_OR_KEYWORD:
                yield f"{name}({one.name} is argument {place})"


def _flags() -> Iterator[str]:
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=KeyError) as parse:
        try:
            main([])
        except KeyError:
            parser = parse.call_args[0][0]
    for command, own in parser._subparsers._group_actions[0].choices.items():
        for action in own._actions:
            for flag in action.option_strings:
                yield f"lncens {command} {flag}, by default {action.default!r}"
                yield from (f"lncens {command} {flag} {choice}" for choice in action.choices or ())


def lines() -> Iterator[str]:
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (lncens, lncens.datasets, lncens.simulate)
        for name in module.__all__
    }
    for name, thing in (things | {"Series.cens": lncens.to_censored([1]).cens.__class__}).items():
        yield name
        ours = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("lncens")]
        if inspect.isfunction(thing) or (ours and not name.endswith(("Results", "Array", "Error", "Warning"))):
            yield from _signature(name, thing)
        members = {key for base in ours for key in [*vars(base), *vars(base).get("__annotations__", ())]}
        for member in (key for key in members if not key.startswith("_")):
            yield f"{name}.{member}"
            if inspect.isroutine(method := getattr(thing, member, None)):
                yield from _signature(f"{name}.{member}", method, getattr(thing, "_default_n_sim", None))
    yield from _flags()


if __name__ == "__main__":
    print("\n".join(sorted(set(lines()))))
