"""Recordings on disk."""

from dshlab.io.reading import read, read_noise_table, read_segments, read_sweep
from dshlab.io.writing import write

__all__ = ["read", "read_noise_table", "read_segments", "read_sweep", "write"]
