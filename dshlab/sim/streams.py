"""Signals that come in blocks, so that memory does not grow with their length."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

import numpy as np
from scipy import fft, special

from dshlab._types import Array, Floats

#: Hands out the next so many samples of a signal. Time is the last axis.
Take: TypeAlias = Callable[[int], Array]
#: A filter's gain at the given frequencies: [frequency], [channel, frequency], or
#: [output, input, frequency] to mix the channels.
Response: TypeAlias = Callable[[Floats], Array]

BLOCK = 2**17  # samples; transforms of this size stay in the cache


class Stream:
    """A `Take` that cuts blocks of any length to the lengths asked for."""

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._blocks = iter(blocks)
        self._rest: Array | None = None

    def __call__(self, count: int) -> Array:
        block = next(self._blocks) if self._rest is None else self._rest
        taken = np.empty((*block.shape[:-1], count), block.dtype)
        done = 0
        while done + block.shape[-1] < count:
            taken[..., done : done + block.shape[-1]] = block
            done += block.shape[-1]
            block = next(self._blocks)
        taken[..., done:], self._rest = block[..., : count - done], block[..., count - done :]
        return taken


def block_sizes(length: int, size: int) -> Iterator[int]:
    """`length` in pieces of `size`, and the rest."""
    return (min(size, length - start) for start in range(0, length, size))


def filtered(
    source: Take, response: Response, length: int, margin: int, *, up: int = 1, down: int = 1
) -> Take:
    """`source` through a filter, at `up` times its rate or at one `down`-th of it.

    `length`, `margin` and the response's frequencies are in samples of the lower rate. The
    impulse response must die out within `margin` to either side, and the source must last for
    `length` + 2·`margin`. Only real signals can go up.
    """
    return Stream(_overlap_save(source, response, length, margin, up, down))


def _overlap_save(
    source: Take, response: Response, length: int, margin: int, up: int, down: int
) -> Iterator[Array]:
    blocks = -(-length // max(BLOCK // (up * down), 4 * margin))
    size = fft.next_fast_len(-(-length // blocks) + 2 * margin, real=True)
    overlap = source(2 * margin * down)
    real = overlap.dtype.kind == "f"
    if real:
        gain = response(fft.rfftfreq(size)) * (up / down)
    else:
        gain = (response(fft.fftfreq(size * down, 1 / down)) / down).astype(overlap.dtype)
    for count in block_sizes(length, size - 2 * margin):
        window = np.concatenate([overlap, source(count * down)], axis=-1)
        overlap = window[..., count * down :]
        if real:
            spectrum = fft.rfft(window, size * down)[..., : size // 2 + 1]
            block = fft.irfft(weighted(spectrum, gain), size * up)
        else:
            spectrum = weighted(fft.fft(window, size * down), gain)
            block = fft.ifft(spectrum.reshape(*window.shape[:-1], down, size).sum(axis=-2))
        yield block[..., margin * up : (margin + count) * up]


def weighted(spectrum: Array, gain: Array) -> Array:
    """`spectrum` times the values of a `Response`."""
    return (gain * spectrum).sum(axis=1) if gain.ndim == 3 else gain * spectrum


def falling_edge(frequency: Floats, low: float, high: float) -> Floats:
    """One up to `low` and zero from `high`, both to 1e-8.

    As a filter it rings for 12/(high − low), and then falls off like a Gaussian.
    """
    return special.erfc((frequency - (low + high) / 2) * (8 / (high - low))) / 2
