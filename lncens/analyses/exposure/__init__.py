"""Workplace exposure against an occupational exposure limit (OEL)."""

from ..._old_paths import serve_old_names

serve_old_names(__name__)
