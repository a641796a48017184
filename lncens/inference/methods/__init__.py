"""One module for each way of getting a p-value.

The single-limit, multiple-limits and two-sample papers are cited in full under "Sources" in docs/mathematics.md.
"""
