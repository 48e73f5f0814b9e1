"""Fields that binary headers have in common."""

from dshlab.io.sources import Source


def text_at(source: Source, start: int, size: int) -> str:
    """Text that is padded with NUL."""
    return source.header(start, size).partition(b"\0")[0].decode("latin-1").strip()


def rate_of(step: float) -> float | None:
    """Hz, from a time step in s; a step of zero states none."""
    return 1 / step if step else None
