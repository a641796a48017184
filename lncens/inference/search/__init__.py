"""The parts of the search for a confidence limit. `inference.pvalue_function` describes how they fit together."""
