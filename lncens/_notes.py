"""What the package has to say, as data. A sentence in Python and one at the command line are two renderings of it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NoReturn

from ._codes import Code, Severity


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
    """Options that would settle what the note reports. They can be passed as they stand, unless one holds `ASK`."""

    @property
    def is_complete(self) -> bool:
        return not any(map(_asks, self.values()))


ASK = "?"
"""Stands in a remedy for what only the user knows. It is no column, number or meaning, so it fails as it stands."""


def _asks(value: object) -> bool:
    if isinstance(value, Mapping):
        return any(map(_asks, value.values()))
    return isinstance(value, str) and value == ASK


@dataclass(frozen=True)
class Choice:
    """One way to read what is in doubt. Any that follow it with the same `when` are tried if it fails."""

    when: str  # such as "If they are nondetects"
    remedy: Remedy
    more: str = ""  # after the options: how to fill in a placeholder, or what trying them gave

    @property
    def changes_the_reading(self) -> bool:
        return self.remedy.keys() != {"accept"}


class Explanation:
    """The part of a note that is the same for every group: why the finding matters, and what to do about it.

    A single result shows it in place. A table leaves it out of each row and prints it once underneath, so it must
    make sense on its own, and hold no figure that varies from row to row.
    """

    def __init__(self, *parts: "str | Option | Note") -> None:
        self.parts = Note(*parts).parts

    def __repr__(self) -> str:
        return f"Explanation({_rendered(self.parts, as_keywords)!r})"


Part = str | Option | Choice | Explanation


Spelling = Callable[[Option], str]
"""Writes options as their reader would type them."""


def as_keywords(option: Option) -> str:
    """Spell options for Python."""
    return ", ".join(f"{name}={literal(value)}" for name, value in option.items())


def literal(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


class Note:
    """A frozen message, with its code, its facts and its remedies.

    It is made of text, options, choices and other notes. Text never becomes an option, so no cell of a user's file
    can pass for a remedy. Users get notes as strings, through `as_string` or `as_strings`.
    """

    parts: tuple[Part, ...]
    code: Code
    facts: Mapping[str, object]

    def __init__(self, *parts: "Part | Note", code: Code = Code.GENERAL, **facts: object) -> None:
        flat = tuple(piece for part in parts for piece in (part.parts if isinstance(part, Note) else [part]))
        vars(self).update(parts=flat, code=code, facts=MappingProxyType(facts))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Note cannot be changed.")

    def __reduce__(self) -> tuple[object, ...]:
        return _rebuilt, (self.parts, self.code, dict(self.facts))

    def __str__(self) -> str:
        return _rendered(self.parts, as_keywords)

    def __repr__(self) -> str:
        return f"Note({str(self)!r}, code={self.code.value!r})"

    def __format__(self, specification: str) -> NoReturn:
        raise TypeError("An f-string would drop a Note's code and remedies. Use Note(text, note) or as_string(note).")

    def __bool__(self) -> bool:
        return any(self.parts)

    def __eq__(self, other: object) -> bool:
        """Messages with the same words are one message, so that none is shown twice."""
        return isinstance(other, Note | str) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    @property
    def severity(self) -> Severity:
        return self.code.severity

    @property
    def choices(self) -> list[Choice]:
        return [part for part in self.parts if isinstance(part, Choice)]

    @property
    def cures(self) -> list[Choice]:
        """The choices that change the reading."""
        return [choice for choice in self.choices if choice.changes_the_reading]

    @property
    def name(self) -> str:
        """What users call a doubt in `accept`: the name that it was given, or its column, or its code."""
        return str(self.facts.get("name") or self.facts.get("column") or self.code.value)

    @property
    def particular(self) -> "Note":
        """The same note without its explanations, as a row of a table shows it."""
        return Note(*(part for part in self.parts if not isinstance(part, Explanation)), code=self.code, **self.facts)

    @property
    def explanations(self) -> list["Note"]:
        """What `particular` leaves out."""
        return [Note(*part.parts, code=self.code) for part in self.parts if isinstance(part, Explanation)]

    def after(self, opening: str) -> "Note":
        """The same note, with some words before it."""
        return Note(opening, self, code=self.code, **self.facts)

    def offering(self, *endings: "Part | Note") -> "Note":
        """The same note, with other choices in place of its own."""
        words = (part for part in self.parts if not isinstance(part, Choice))
        return Note(*words, *endings, code=self.code, **self.facts)


Message = Note | str
"""A note, or a plain sentence that has no code and no remedy."""


def _rebuilt(parts: tuple[Part, ...], code: Code, facts: dict[str, object]) -> Note:
    return Note(*parts, code=code, **facts)


def _rendered(parts: Iterable[Part], spelling: Spelling) -> str:
    words: list[str] = []
    last = None
    for part in parts:
        if isinstance(part, Explanation):
            space = " " if any(words) and not words[-1].endswith(" ") else ""
            words.append(space + _rendered(part.parts, spelling))
        elif not isinstance(part, Choice):
            words.append(part if isinstance(part, str) else spelling(part))
        elif part.when != last:
            words.append(f" {part.when}, pass {spelling(part.remedy)}{part.more}.")
        last = part.when if isinstance(part, Choice) else None
    return "".join(words)


def as_note(message: Message) -> Note:
    """A plain sentence is a note with no code and no remedy."""
    return message if isinstance(message, Note) else Note(message)


def coded(message: Message, code: Code) -> Note:
    """Give a code to a message that has none, such as the text of an error."""
    note = as_note(message)
    return Note(note, code=code, **note.facts) if note.code is Code.GENERAL else note


def as_string(message: Message, spelling: Spelling = as_keywords) -> str:
    """Return a message as a plain string."""
    return _rendered(as_note(message).parts, spelling)


def as_strings(messages: Iterable[Message]) -> list[str]:
    """Return plain strings, for what users keep or store."""
    return [as_string(message) for message in messages]


def with_code(messages: Iterable[Message], code: Code) -> list[Message]:
    return [message for message in messages if as_note(message).code is code]


def other_than(messages: Iterable[Message], code: Code) -> list[Message]:
    return [message for message in messages if as_note(message).code is not code]


def as_warning(message: Message) -> Note:
    return Note("Warning: ", message, code=Code.WARNING)


def join_notes(messages: Iterable[Message]) -> Note:
    """Run messages together, each once."""
    return Note(*[part for message in dict.fromkeys(filter(None, messages)) for part in (" ", message)][1:])


def particulars(messages: Iterable[Message]) -> Note:
    """Run messages together without their explanations, for one row of a table."""
    return join_notes(as_note(message).particular for message in messages)


def codes_of(messages: Iterable[Message]) -> list[Code]:
    """Return each message's code once, the most severe first."""
    codes = dict.fromkeys(as_note(message).code for message in messages if message)
    return sorted(codes, key=lambda code: -code.severity)


def explanations_of(messages: Iterable[Message]) -> dict[Code, Note]:
    """Gather the explanations in some messages, each once, under their codes, with the most severe first."""
    found = [explanation for message in messages for explanation in as_note(message).explanations]
    return {code: join_notes(with_code(found, code)) for code in codes_of(found)}


def pluralize(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def ordinal(number: float) -> str:
    """As in "3rd", "12th" or "97.5th"."""
    digits = f"{number:.10g}"
    is_regular = "." in digits or digits[-2:-1] == "1"
    return digits + ("th" if is_regular else {"1": "st", "2": "nd", "3": "rd"}.get(digits[-1], "th"))
