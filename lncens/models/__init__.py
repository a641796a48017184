"""Models, results, summaries and comparisons: where data meets inference."""
