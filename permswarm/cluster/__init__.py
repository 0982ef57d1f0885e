"""Where runs happen: Ray start-up, actors, islands, the study driver and job submission."""
