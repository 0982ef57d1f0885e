"""Statistical tests on plain arrays, in which lower is better."""
