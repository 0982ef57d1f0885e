"""Figures. Importing any module here imports matplotlib, so other modules do it when they draw."""
