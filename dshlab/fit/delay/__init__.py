"""Finds the interferometer's delay from its notches."""
