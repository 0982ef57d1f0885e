"""The runs under analysis, and the readers that they come from."""
