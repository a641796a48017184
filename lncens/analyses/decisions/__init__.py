"""The only place where a verdict's word is chosen."""
