"""The package's errors and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class DataError(ValueError):
    """The data cannot be read or fitted. The message names the rows and the remedy."""


class InferenceWarning(UserWarning):
    """A result lies outside the range in which its method is known to work."""


class DataWarning(UserWarning):
    """The data were read, but perhaps not as their author meant them."""


def warn(messages: Iterable[str], category: type[Warning] = InferenceWarning) -> None:
    """Issue each message at the first line of the call stack that is outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, category, stacklevel=level)
