"""The fit of a swept analyzer's traces; `pipeline.py` has its steps in order."""
