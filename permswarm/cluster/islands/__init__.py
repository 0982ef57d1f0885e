"""A run as linked swarms: who sends to whom, when, and where it can pause. No Ray."""
