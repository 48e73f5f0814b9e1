"""One reader for tables of numbers in text, whoever wrote them."""

from dshlab.io.text.reader import load, recognises

__all__ = ["load", "recognises"]
