"""What is optimised: the problems, their file formats and the catalogue of named instances."""
