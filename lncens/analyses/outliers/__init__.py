"""Results far from the rest of their group."""
