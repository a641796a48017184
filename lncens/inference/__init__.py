"""Limits and tests. A method gives p-values for a target, and `pvalue_function` turns them into limits."""
