"""The algorithms that the papers compare their swarms with."""
