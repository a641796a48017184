"""Likelihoods, solvers and samplers. Arrays only, on the log scale; the last axis runs over samples."""
