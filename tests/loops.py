"""Fixtures that run a test once with each version of the hot loops."""

from importlib import import_module

import pytest

from dshlab import _simd
from dshlab.demod import phase
from dshlab.spectrum import welch

needs_compiler = pytest.mark.skipif(
    _simd.AVAILABLE == ["numpy"], reason="dshlab was installed without its compiled loops"
)


def _use(variant, monkeypatch):
    if variant not in _simd.AVAILABLE:
        pytest.skip(f"the {variant} loops do not run here")
    module = import_module(_simd.MODULES[variant])
    for user in (phase, welch):
        monkeypatch.setattr(user, "kernels", module)
    return module


@pytest.fixture(params=["numpy", "portable", "avx2"])
def kernels(request, monkeypatch):
    return _use(request.param, monkeypatch)


@pytest.fixture(params=["portable", "avx2"])
def compiled_kernels(request, monkeypatch):
    return _use(request.param, monkeypatch)
