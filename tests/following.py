"""Reads files through the command, and follows its advice as a user would."""

import re
import shlex
import warnings

import pytest

from lncens import to_censored
from lncens.cli.arguments import parse_arguments
from lncens.cli.inputs import load
from lncens.data.groups import group_rows

USUAL = "1.3 2.9 0.8 4.6 1.9 0.7 <0.5 <0.5 <0.5 <0.5"
DETECTS = [1.3, 2.9, 0.8, 4.6, 1.9, 0.7]


def table(header, detect, nondetect, footer=""):
    return "\n".join([header, *(detect.format(x, i=i) for i, x in enumerate(DETECTS)), *[nondetect] * 4, footer])


def results(*arguments):
    """The results of the group that the file starts with."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lab, columns = load(parse_arguments(["summary", *map(str, arguments)]))
    codes = group_rows(lab.frame, columns.by)[1]
    return lab.frame["result"][codes == codes[0]].dropna().tolist()


def parsed(text):
    return to_censored(text.split()).tolist()


def complaints(err):
    """The messages about reading, and not those about the fit."""
    others = "^lncens: note|few detects|extrapolation|look lognormal|detects are tied|Kaplan-Meier"
    return [line for line in err.splitlines() if not re.search(others, line)]


def remedy(err):
    """The first options that a message says to pass, or else those that it names."""
    options = r" ((?:--[a-z-]+(?:[ =]'[^']*'| [\d.]*\d)* ?)+)"
    said = " ".join(complaints(err))
    found = re.search("pass" + options, said) or re.search("(?:as in|with)" + options, said)
    return shlex.split(found[1]) if found else []


def filled_in(words, answers):
    """Replace the placeholders, from what the user knows: by code, or by the option that asks."""
    out = []
    for before, word in zip(["", *words], words):
        if word == "?":
            word = answers[before]
        elif word.endswith("=?"):
            word = word[:-1] + answers.get(word[:-2].removeprefix("--codes="), "=")
        out.append(word)
    return out


def remedied(run, *arguments, answers=None):
    """Follow the messages until there is none, and return the command that ran cleanly."""
    for _ in range(3):
        status, _, err = run("summary", *arguments, "--method", "wald")
        if not remedy(err):
            assert status == 0, err
            return arguments
        arguments = (*arguments, *filled_in(remedy(err), answers or {}))
    pytest.fail(f"The remedies do not end: {err}")


def commands(account):
    """The commands that `inspect` offers, each as its words after "lncens"."""
    return [shlex.split(line)[1:] for line in account.splitlines() if line.startswith("lncens ")]
