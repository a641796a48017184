"""The paths under which earlier releases stored their classes, so that their pickles still open.

A pickle names each class by its module and its name. When a class that a release could store is moved or renamed, add
its old path to `OLD_PATHS`. If the old module still exists, it must also call `serve_old_names(__name__)`.
"""

import importlib
import sys
from types import ModuleType

DISCARDED = "lncens._old_paths:Discarded"

OLD_PATHS = {
    "lncens.analyses.exposure:ExposureAssessment": "lncens.analyses.exposure.assessment:ExposureAssessment",
    "lncens.inference.problem:ExplicitSample": "lncens.inference.problems.one_sample:MMLSample",
    "lncens.inference.problem:OneSample": "lncens.inference.problems.one_sample:OneSample",
    "lncens.inference.problems.one_sample:ExplicitSample": "lncens.inference.problems.one_sample:MMLSample",
    "lncens.inference.problems.paired:Paired": "lncens.inference.problems.paired:BivariateFit",
    # Up to version 0.3, a ConfidenceRegion stored its fit's working objects. It is refitted from its rows instead.
    "lncens.core.design:Design": DISCARDED,
    "lncens.core.likelihood:Cells": DISCARDED,
    "lncens.core.mml:Explicit": DISCARDED,
    "lncens.core.plain:Plain": DISCARDED,
    "lncens.core.sampling:Sampler": DISCARDED,
    "lncens.core.sampling:_CountLaw": DISCARDED,
}
"""Each old "module:name", and where the class is today."""

REMOVED_MODULES = ("lncens.core.plain",)
"""The modules in `OLD_PATHS` that have no file any more."""


class Discarded:
    """Stands in for a stored object that nothing reads. It accepts whatever arguments and attributes were stored."""

    def __new__(cls, *arguments: object) -> "Discarded":
        return super().__new__(cls)


def serve_old_names(module_name: str) -> None:
    """Let a module answer for its old names in `OLD_PATHS`, through a module-level `__getattr__` (PEP 562)."""

    def look_up(name: str) -> object:
        new_path = OLD_PATHS.get(f"{module_name}:{name}")
        if new_path is None:
            raise AttributeError(f"module {module_name!r} has no attribute {name!r}")
        new_module, new_name = new_path.split(":")
        return getattr(importlib.import_module(new_module), new_name)

    vars(sys.modules[module_name])["__getattr__"] = look_up


def register_removed_modules() -> None:
    """Put an empty module in the place of each removed one, since pickle imports a module before it looks inside."""
    for module_name in REMOVED_MODULES:
        sys.modules[module_name] = ModuleType(module_name)
        serve_old_names(module_name)
