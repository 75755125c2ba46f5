"""Integrals over all ages of infection, whatever the unit of time.

The variable is log(age), which removes singularities at zero and shortens heavy tails. Integrands
are given by their logarithms, since a tail too small for a float can still decide a negative
growth rate. SciPy's adaptive rules take neither logarithms nor a mesh kept from call to call.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.polynomial import legendre

from epialg.errors import Undecided

LogFunction = Callable[[np.ndarray], np.ndarray]

_EDGES = np.r_[-690:-30:20, -30:-14:1, -14:14:0.25, 14:30:1, 30:347:4]
_ORDER = 24
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
_TOLERANCE = 1e-12
_ROUNDING = 1e-13
_STEADY = 1e-9
_ROUNDS = 60
_SPLITS = 256
_LARGEST_LOG = 690.0
_ENDLESS = 1e290  # a total this large may have been cut off at the largest logarithm


def _ages(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.exp(left[:, None] + np.outer(right - left, (_NODES + 1) / 2))


SAMPLE_AGES = _ages(_EDGES[:-1], _EDGES[1:]).ravel()


class _Mesh:
    """Panels in log(age), each with the logarithm of the integrand at its Gauss nodes."""

    def __init__(self, log_function: LogFunction, breaks: Iterable[float]) -> None:
        self._log_function = log_function
        edges = np.union1d(_EDGES, np.log(list(breaks)))
        self.left, self.right = edges[:-1], edges[1:]
        self.ages, self.logs = self._sample(self.left, self.right)

    def _sample(self, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ages = _ages(left, right)
        return ages, self._log_function(ages) + np.log(ages * (right - left)[:, None] / 2)

    def split(self, rough: np.ndarray) -> None:
        """Halve the earliest rough panels; an endless oscillation is followed only so far."""
        chosen = np.flatnonzero(rough)[:_SPLITS]
        middle = (self.left[chosen] + self.right[chosen]) / 2
        self.left = np.insert(self.left, chosen + 1, middle)
        self.right = np.insert(self.right, chosen, middle)
        self.ages = np.insert(self.ages, chosen, 0, axis=0)
        self.logs = np.insert(self.logs, chosen, 0, axis=0)
        first = chosen + np.arange(len(chosen))
        new = np.r_[first, first + 1]
        self.ages[new], self.logs[new] = self._sample(self.left[new], self.right[new])


def _roughness(values: np.ndarray) -> np.ndarray:
    """The last terms of each panel's Legendre series, which estimate its error."""
    return np.abs(values @ _TO_SERIES[:, -3:]).sum(axis=1)


class Transform:
    """The Laplace transform of a non-negative function that is known up to `horizon`."""

    def __init__(self, log_function: LogFunction, breaks: Iterable[float], horizon: float) -> None:
        self._mesh = _Mesh(log_function, breaks)
        self._horizon = horizon

    def log(self, rate: float) -> float:
        """The logarithm of the integral of f(age) exp(-rate age); infinite if it diverges."""
        mesh = self._mesh
        for _ in range(_ROUNDS):
            logs = mesh.logs - rate * mesh.ages
            peak = float(logs.max())
            if math.isinf(peak):
                return peak
            values = np.exp(logs - peak)
            masses = values @ _WEIGHTS
            total = masses.sum()
            if _grows_at_an_end(masses, mesh.right - mesh.left):
                return math.inf
            noise = _ROUNDING * abs(rate) * mesh.ages[:, -1] * masses
            rough = _roughness(values) > _TOLERANCE * total + noise
            if not rough.any():
                break
            mesh.split(rough)
        else:
            raise Undecided("the kernel is too rough to integrate to 1e-8")
        total += _beyond(masses[:3], total) + _beyond(masses[:-4:-1], total)
        if masses[mesh.ages[:, -1] > self._horizon].sum() > _TOLERANCE * total:
            raise Undecided("the hazard is too rough to integrate to 1e-8")
        return peak + math.log(total)


def _beyond(masses: np.ndarray, total: float) -> float:
    """The area past the three outermost panels, where a power law makes a geometric series."""
    if masses[0] <= _TOLERANCE * total:
        return 0.0
    with np.errstate(all="ignore"):
        ratio, before = masses[:2] / masses[1:]
    if not abs(ratio - before) < _STEADY * (1 - ratio) ** 2:
        raise Undecided("the kernel's integral converges too slowly to compute, or not at all")
    return float(masses[0] * ratio / (1 - ratio))


def _grows_at_an_end(masses: np.ndarray, widths: np.ndarray) -> bool:
    heights = masses / widths
    return any(
        heights[end] > 0 and heights[end] >= heights[inner] * (1 - 1e-9)
        for end, inner in ((0, 1), (-1, -2))
    )


class RunningIntegral:
    """The integral of a non-negative function from zero to any age; accurate up to `horizon`."""

    def __init__(self, log_function: LogFunction, breaks: Iterable[float]) -> None:
        mesh = self._mesh = _Mesh(log_function, breaks)
        for remaining in reversed(range(_ROUNDS)):
            values = np.exp(np.minimum(mesh.logs, _LARGEST_LOG))
            totals = np.cumsum(values @ _WEIGHTS)
            rough = _roughness(values) > _TOLERANCE * np.maximum(totals, 1)
            if not (remaining and rough.any()):
                break
            mesh.split(rough)
        if totals[0] > _TOLERANCE:
            raise Undecided("the hazard's integral from age 0 converges too slowly, or not at all")
        self.horizon = float(np.exp(mesh.left[rough].min(initial=np.inf)))
        self._before = np.r_[0, totals[:-1]]
        self._series = legendre.legint((values @ _TO_SERIES).T, lbnd=-1)

    def __call__(self, ages: np.ndarray) -> np.ndarray:
        left, right = self._mesh.left, self._mesh.right
        position = np.clip(np.log(ages), left[0], right[-1])
        panel = np.searchsorted(right, position)
        within = 2 * (position - left[panel]) / (right - left)[panel] - 1
        part = legendre.legval(within, self._series[:, panel], tensor=False)
        total = self._before[panel] + np.maximum(part, 0)
        return np.where(total > _ENDLESS, np.inf, total)
