"""Limits and verdicts for every group of a table."""
