"""The simulation study behind docs/validation.md."""
