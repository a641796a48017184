"""The censored dtype and the parser. This package depends on pandas, and does no statistics."""

from . import accessor as accessor  # Registers the dtype and `.cens` with pandas.
