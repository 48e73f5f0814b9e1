"""Chooses the version of the hot loops that runs fastest here.

The compiled loops are built for any processor, and once more for those with AVX2. Where there was
no compiler, the analysis runs on their NumPy versions.
"""

import os
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING, Any

from dshlab.errors import DshlabError

__all__ = ["AVAILABLE", "DESCRIPTION", "VARIANT", "kernels", "laser_kernels"]

MODULES = {
    "numpy": "dshlab._phase_numpy",
    "portable": "dshlab._phase",
    "avx2": "dshlab._phase_avx2",
}
_LASER_MODULES = {"portable": "dshlab._laser", "avx2": "dshlab._laser_avx2"}
_INTERFACE = 4  # as in ext/common.pxi


def _compiled(name: str) -> ModuleType:
    """In a checkout, a module that was compiled earlier may not suit today's Python code."""
    module = import_module(name) if find_spec(name) else None
    if module is None or getattr(module, "INTERFACE", None) != _INTERFACE:
        raise DshlabError(
            f"{name} was not compiled from this version of dshlab: "
            'run "pip install -e ." again in the folder of its source'
        )
    return module


def _available() -> list[str]:
    """From the slowest to the fastest."""
    if not find_spec(MODULES["portable"]):
        return ["numpy"]
    avx2 = find_spec(MODULES["avx2"]) and _compiled(MODULES["portable"]).has_avx2()
    return ["numpy", "portable", "avx2"] if avx2 else ["numpy", "portable"]


AVAILABLE = _available()
VARIANT = os.environ.get("DSHLAB_SIMD") or AVAILABLE[-1]
if VARIANT not in AVAILABLE:
    raise DshlabError(
        f"DSHLAB_SIMD is {VARIANT!r}, but only these run here: {', '.join(AVAILABLE)}"
    )

if VARIANT != "numpy":
    DESCRIPTION = f"Loops: compiled ({VARIANT})"
elif AVAILABLE == ["numpy"]:
    DESCRIPTION = "Loops: NumPy, because dshlab was installed without a C compiler"
else:
    DESCRIPTION = "Loops: NumPy, as DSHLAB_SIMD asks"

if TYPE_CHECKING:
    from dshlab import _phase as kernels
else:
    kernels = (import_module if VARIANT == "numpy" else _compiled)(MODULES[VARIANT])


def laser_kernels() -> Any:
    """The loops in _laser.pyi. They have no NumPy version, which would be far too slow."""
    if VARIANT != "numpy":
        return _compiled(_LASER_MODULES[VARIANT])
    remedy = (
        "install a C compiler, and then dshlab again from its source"
        if AVAILABLE == ["numpy"]
        else "unset DSHLAB_SIMD"
    )
    raise DshlabError(
        f"stepping the rate equations and their coloured noise needs the compiled loops: {remedy}. "
        "The spectral model (--model spectral) simulates the same laser without them"
    )
