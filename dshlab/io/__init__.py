"""Recordings on disk."""

from dshlab.io.reading import read
from dshlab.io.writing import write

__all__ = ["read", "write"]
