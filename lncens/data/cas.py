"""CAS registry numbers, which identify a substance whatever it is called."""

from .groups import label_text

_SHORTEST = len("50000")  # formaldehyde's, which is the lowest


def cas_digits(cell: object) -> str:
    """Return a CAS number's digits, or "" if the cell is not one, such as a number that a spreadsheet made a date.

    The last digit is a check: it is the sum of the others, each times its place from the right, modulo ten.
    """
    digits = label_text(cell).replace("-", "").lstrip("0")
    if not digits.isdecimal() or len(digits) < _SHORTEST or hasattr(cell, "year"):
        return ""
    total = sum(place * int(digit) for place, digit in enumerate(reversed(digits)))
    return digits if total % 10 == int(digits[-1]) else ""
