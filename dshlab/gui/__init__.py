"""The window of `dshlab gui`. It holds no physics.

It appears before SciPy is loaded. So only `analysis.py` and `summary.py` import the analysis, and
only a worker thread imports them. `fields.py` and `recipes.py` do not import Qt either.
"""
