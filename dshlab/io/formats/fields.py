"""Fields that binary headers have in common."""

from dshlab.io.recording import damaged
from dshlab.io.sources import Source


def text_at(source: Source, start: int, size: int) -> str:
    """Text that is padded with NUL."""
    return source.header(start, size).partition(b"\0")[0].decode("latin-1").strip()


def rate_of(step: float) -> float | None:
    """Hz, from a time step in s; a step of zero states none."""
    if step and not 1e-18 < step < 1e9:
        raise damaged(f"its time step is {step:g} s")
    return 1 / step if step else None
