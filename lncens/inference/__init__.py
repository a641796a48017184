"""Limits and tests. A method is a p-value as a function of the target; `curve` turns it into limits."""
