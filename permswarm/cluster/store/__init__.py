"""The driver's side of a results folder: the manifest, rows and checkpoints. No Ray."""
