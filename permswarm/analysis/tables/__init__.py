"""Findings as tables, for the terminal, the exports and the report."""
