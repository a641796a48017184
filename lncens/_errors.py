"""The package's errors and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from ._notes import Message, Note, as_string

_PACKAGE = os.path.dirname(__file__) + os.sep


class _Noted(BaseException):
    """Keeps the note that it was raised with. Its message is that note as plain text."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(as_string(one) if isinstance(one, Note) else one for one in args))
        self._note = args[0] if len(args) == 1 and isinstance(args[0], Note) else None


class DataError(_Noted, ValueError):
    """The data cannot be read or fitted. The message names the rows and the remedy."""


class OptionError(_Noted, ValueError):
    """An option's value will not do, and the message says which would."""


class InferenceWarning(_Noted, UserWarning):
    """A result lies outside the range in which its method is known to work."""


class DataWarning(_Noted, UserWarning):
    """The data were read, but perhaps not as their author meant them."""


def note_of(problem: BaseException | str) -> Note:
    """Return what an error or a warning says."""
    return getattr(problem, "_note", None) or Note(str(problem))


def warn(messages: Iterable[Message], category: type[Warning] = InferenceWarning) -> None:
    """Issue each message at the first line of the call stack that is outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(category(message), stacklevel=level)
