"""The one path from a table to findings: split it, analyse each group, and decide each claim."""
