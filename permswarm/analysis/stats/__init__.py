"""Summaries and tests of loaded results, and the formulas under them, where lower is better."""
