"""Distance-evaluated searches, whose bits flip the more often the further from the best."""
