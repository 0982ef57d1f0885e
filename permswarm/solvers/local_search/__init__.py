"""Compiled local searches, one module or package a problem."""
