"""Workplace exposure against an occupational exposure limit (OEL)."""

from .assessment import ExposureAssessment

__all__ = ["ExposureAssessment"]  # Pickles from 0.2 and 0.3 look for the class here.
