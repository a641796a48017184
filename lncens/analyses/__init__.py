"""Analyses of whole tables, or of several samples."""
