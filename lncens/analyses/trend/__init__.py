"""Each group's change a year."""
