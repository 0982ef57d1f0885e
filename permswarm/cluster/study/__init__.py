"""What is to be run: the study file, plans, tuning and its ranges. No Ray."""
