"""Chooses the build of the hot loops that this processor runs fastest."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from dshlab import _phase
from dshlab.errors import DshlabError

__all__ = ["DESCRIPTION", "VARIANT", "kernels"]


def _choose() -> str:
    available = ["portable", "avx2"] if _phase.has_avx2() else ["portable"]
    wanted = os.environ.get("DSHLAB_SIMD") or available[-1]
    if wanted not in available:
        raise DshlabError(
            f"DSHLAB_SIMD is {wanted!r}, but this processor runs only: {', '.join(available)}"
        )
    return wanted


VARIANT = _choose()
DESCRIPTION = f"Loops: compiled ({VARIANT})"

if TYPE_CHECKING:
    from dshlab import _phase as kernels
else:
    kernels = import_module("dshlab._phase_avx2") if VARIANT == "avx2" else _phase
