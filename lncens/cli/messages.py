"""Messages to standard error, with the library's keywords spelt as options that can be pasted into a shell."""

import sys

from .._notes import Message, Option, as_string, literal

_FLAG_NAMES = {"p": "percentile"}  # where a flag is not named after its keyword
_SWITCHES = {("dayfirst", False): "--monthfirst"}


def quoted(text: object) -> str:
    """Quote text for a shell. Unlike shlex.quote, this always adds quotes, so that every name is shown the same way."""
    return "'" + str(text).replace("'", "'\"'\"'") + "'"


def flag_for(keyword: str) -> str:
    """Return the flag that stands for a keyword, such as --max-gsd for `max_gsd`."""
    return f"--{_FLAG_NAMES.get(keyword, keyword).replace('_', '-')}"


def as_option(name: str, value: object) -> str:
    flag = flag_for(name)
    if isinstance(value, bool):
        return _SWITCHES.get((name, value), flag)
    if isinstance(value, dict):
        value = [f"{key}={one}" for key, own in value.items() for one in (own if isinstance(own, list) else [own])]
    words = [
        quoted(word) if isinstance(word, str) else literal(word)
        for word in (value if isinstance(value, list) else [value])
    ]
    # A word that starts with a dash would be read as a flag, unless "=" joins it to its own flag.
    if any(word.startswith("'-") for word in words):
        return " ".join(f"{flag}={word}" for word in words)
    return " ".join([flag, *words])


def as_flags(option: Option) -> str:
    """Spell options for the command line."""
    return " ".join(as_option(name, value) for name, value in option.items())


def say(kind: str, message: Message) -> None:
    """Print a "note", a "warning" or an "error"."""
    print(f"lncens: {kind}: {as_string(message, as_flags)}", file=sys.stderr)
