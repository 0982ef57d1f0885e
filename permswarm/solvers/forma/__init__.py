"""Forma PSO (Gong & Tuson 2008): one module for each way of describing a permutation."""
