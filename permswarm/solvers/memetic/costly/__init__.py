"""The default search on an objective that allows only hundreds of evaluations."""
