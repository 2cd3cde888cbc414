"""d(n) x(n) = s(n) + the sum over j >= 1 of w(j) x(n - j), in doubles, where nothing is negative.

Short lags are summed directly. Lags from B to 2B act on stretches of B entries by FFT: there both
factors vary little, so the FFT's absolute error is small beside the result. That is checked: a second
column carries every error through the same recursion.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsv

from symcomp._numeric.floats.bounds import Array
from symcomp._numeric.floats.compiler import RELATIVE_ERROR

ROUNDING = 2.0**-53  # the relative error of one operation
BLOCK = 128  # entries in one triangular solve
NEAR = 512  # the lags below this are always summed directly
_UNIT = 2.0**50  # of the error column, which keeps it as far from underflow as the values
_TOLERANCE = 0.8 * RELATIVE_ERROR  # the rest is for rounding a logarithm


class Vector(NamedTuple):
    values: Array
    error: float  # relative, of the worst entry


def solved(diagonal: Array, weights: Vector, source: Vector) -> Vector | None:
    """By FFT if that is accurate enough, else by direct sums, else None."""
    far = weights.values[NEAR:].any()
    for by_fft in (True, False) if far else (False,):
        values, errors = _run(diagonal, weights, source, by_fft)
        error = float(np.max(np.where(errors == 0, 0, abs(errors / values)))) / _UNIT
        if error <= _TOLERANCE and values.min() >= 0:
            return Vector(values, error)
    return None


def _run(diagonal: Array, weights: Vector, source: Vector, by_fft: bool) -> Array:
    length = len(diagonal)
    padded = -(-length // BLOCK) * BLOCK
    lags = np.concatenate([[0.0], weights.values[1:], np.zeros(NEAR)])
    steps = np.concatenate([diagonal, np.ones(padded - length)])
    earlier, within = _near_matrices(lags)
    pending, found = np.zeros((2, 3 * padded)), np.zeros((2, NEAR + padded))
    pending[:, :length] = source.values, source.values * (source.error * _UNIT)
    far, slip = _FarLags(lags, by_fft), (weights.error + 2 * ROUNDING) * _UNIT
    for start in range(0, padded, BLOCK):
        stop = start + BLOCK
        np.fill_diagonal(within, steps[start:stop])
        known = pending[:, start:stop] + found[:, start : start + NEAR] @ earlier
        values = dtrsv(within, known[0], lower=1)
        errors = dtrsv(within, known[1] + slip * steps[start:stop] * values, lower=1)
        found[:, NEAR + start : NEAR + stop] = values, errors
        if stop < length:
            far.carry(found[:, NEAR : NEAR + stop], pending[:, stop:])
    return found[:, NEAR : NEAR + length]


def _near_matrices(lags: Array) -> tuple[Array, Array]:
    """What the NEAR entries before a block add to it, and minus what its own entries add."""
    gaps = np.arange(BLOCK)[None, :] - np.arange(-NEAR, BLOCK)[:, None]
    effect = np.where((gaps > 0) & (gaps < NEAR), lags[np.clip(gaps, 0, NEAR - 1)], 0.0)
    return effect[:NEAR], np.asfortranarray(-effect[NEAR:].T)


class _FarLags:
    def __init__(self, lags: Array, by_fft: bool) -> None:
        sizes = (NEAR << level for level in range((len(lags) // NEAR).bit_length()))
        self.bands = {size: band for size in sizes if (band := lags[size : 2 * size]).any()}
        self.spectra = {size: np.fft.rfft(band, 2 * size) for size, band in self.bands.items() if by_fft}

    def carry(self, found: Array, pending: Array) -> None:
        """Add the effect of each stretch that has just been finished."""
        for size, band in self.bands.items():
            if found.shape[1] % size:
                break
            stretch = found[:, -size:]
            if self.spectra:
                effect = np.fft.irfft(np.fft.rfft(stretch, 2 * size) * self.spectra[size])[:, :-1]
                noise = ROUNDING * size.bit_length() / 2 * _norm(stretch[0]) * _norm(band)
                effect[1] += noise * _UNIT
            else:
                effect = np.array([np.convolve(row, band) for row in stretch])
            pending[:, : effect.shape[1]] += effect


def _norm(values: Array) -> float:
    """Scaled, since the squares may underflow."""
    largest = abs(values).max()
    return float(largest * np.sqrt(np.square(values / largest).sum())) if largest else 0.0
