"""Sums and weighted sums of several analytes in each sample."""
