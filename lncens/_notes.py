"""What the package has to say, as data. A sentence in Python and one at the command line are two renderings of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import Enum, auto
from types import MappingProxyType
from typing import Self


class Topic(Enum):
    """The kinds of note that other code acts on. It asks for the kind, and never reads the words."""

    GENERAL = auto()
    WARNING = auto()  # another note, marked as a warning among a summary's notes
    EXTRAPOLATION = auto()  # an upper limit rests on a spread that real data seldom have
    UNPINNED = auto()  # a prediction limit lies far beyond the data
    UNUSED_FLAG = auto()  # a column looks like a censoring flag, and was not read as one
    NOT_POSITIVE = auto()  # results of zero or less; facts: `fault`, the words without their remedy
    NO_LIMIT = auto()  # censored results in a table that states no limit at all; facts: `fault`


class Option(Mapping[str, object]):
    """Keywords with their values, as a note mentions them."""

    def __init__(self, **values: object) -> None:
        self._values = values

    def __getitem__(self, name: str) -> object:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return as_keywords(self)


class Remedy(Option):
    """Options that would settle what the note reports, and can be passed as they stand."""


Spelling = Callable[[Option], str]
"""Writes options as their reader would type them."""


def as_keywords(option: Option) -> str:
    """Spell options for Python."""
    return ", ".join(f"{name}={literal(value)}" for name, value in option.items())


def literal(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


class Note(str):
    """A frozen message, with its kind, its facts and its remedies.

    It is made of text, options and other notes. As a string it is the rendering for Python, so it can go wherever
    users expect one. Text never becomes an option, so no cell of a user's file can pass for a remedy.
    """

    parts: tuple[str | Option, ...]
    kind: Topic
    facts: Mapping[str, object]

    def __new__(cls, *parts: str | Option, kind: Topic = Topic.GENERAL, **facts: object) -> Self:
        flat = tuple(piece for part in parts for piece in (part.parts if isinstance(part, Note) else [part]))
        note = super().__new__(cls, _rendered(flat, as_keywords))
        vars(note).update(parts=flat, kind=kind, facts=MappingProxyType(facts))
        return note

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Note cannot be changed.")

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (self.parts, self.kind, dict(self.facts))

    @property
    def remedies(self) -> list[Remedy]:
        """The alternatives, the likeliest first."""
        return [part for part in self.parts if isinstance(part, Remedy)]

    def after(self, opening: str) -> "Note":
        """The same note, with some words before it."""
        return Note(opening, self, kind=self.kind, **self.facts)


def _rebuilt(parts: tuple[str | Option, ...], kind: Topic, facts: dict[str, object]) -> Note:
    return Note(*parts, kind=kind, **facts)


def _rendered(parts: Iterable[str | Option], spelling: Spelling) -> str:
    return "".join(part if isinstance(part, str) else spelling(part) for part in parts)


def as_note(message: str) -> Note:
    """A plain sentence is a note with no kind and no remedy."""
    return message if isinstance(message, Note) else Note(message)


def spelt(message: str, spelling: Spelling = as_keywords) -> str:
    """Return a message as a plain string."""
    return _rendered(as_note(message).parts, spelling)


def plain(messages: Iterable[str]) -> list[str]:
    """Return plain strings, for what users keep or store."""
    return [spelt(message) for message in messages]


def of_kind(messages: Iterable[str], kind: Topic) -> list[str]:
    return [message for message in messages if as_note(message).kind is kind]


def other_than(messages: Iterable[str], kind: Topic) -> list[str]:
    return [message for message in messages if as_note(message).kind is not kind]


def as_warning(message: str) -> Note:
    return Note("Warning: ", message, kind=Topic.WARNING)


def joined(messages: Iterable[str]) -> Note:
    """Run messages together, each once."""
    return Note(*[part for message in dict.fromkeys(filter(None, messages)) for part in (" ", message)][1:])


def counted(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
