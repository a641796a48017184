"""Files to results: bytes, a grid of cells, a table under its header, a role for each column, then the parser."""
