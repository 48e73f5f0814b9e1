"""Fixtures that run a test once with each version of the hot loops."""

from importlib import import_module

import pytest

from dshlab import _simd
from dshlab.demod import baseband, phase
from dshlab.spectrum import welch


def _use(variant, monkeypatch):
    if variant not in _simd.AVAILABLE:
        pytest.skip(f"the {variant} loops do not run here")
    module = import_module(_simd.MODULES[variant])
    for user in (baseband, phase, welch):
        monkeypatch.setattr(user, "kernels", module)
    return module


@pytest.fixture(params=["numpy", "portable", "avx2"])
def kernels(request, monkeypatch):
    return _use(request.param, monkeypatch)


@pytest.fixture(params=["portable", "avx2"])
def compiled_kernels(request, monkeypatch):
    return _use(request.param, monkeypatch)


@pytest.fixture(params=["portable", "avx2"])
def laser_kernels(request, monkeypatch):
    if request.param not in _simd.AVAILABLE:
        pytest.skip(f"the {request.param} loops do not run here")
    module = import_module(f"dshlab._laser{'_avx2' if request.param == 'avx2' else ''}")
    monkeypatch.setattr(_simd, "laser_kernels", lambda: module)
    return module
