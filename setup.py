"""The settings are in setup.cfg. This only fits the README to a package index, where relative links lead nowhere."""

import configparser
import re
from pathlib import Path

from setuptools import setup

settings = configparser.ConfigParser()
settings.read("setup.cfg", encoding="utf-8")
REPOSITORY = settings["metadata"].get("url")


def for_an_index(link: re.Match[str]) -> str:
    """With the repository's `url` in setup.cfg, point there. Without it, drop pictures and name the files."""
    picture, text, path = link.groups()
    if REPOSITORY:
        return f"{picture}[{text}]({REPOSITORY}/{'raw' if picture else 'blob'}/main/{path})"
    return "" if picture else f"{text} (`{path}`)"


readme = Path("README.md").read_text(encoding="utf-8")
setup(long_description=re.sub(r"(!?)\[([^]]*)\]\((?!https?:)([^)]+)\)", for_an_index, readme))
