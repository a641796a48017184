"""The censored dtype, the parser and the file readers. Knows pandas, and no statistics."""

from . import accessor as accessor  # Registers the dtype and `.cens` with pandas.
