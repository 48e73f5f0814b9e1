"""Recordings on disk."""

from dshlab.io.reading import read, read_segments
from dshlab.io.writing import write

__all__ = ["read", "read_segments", "write"]
