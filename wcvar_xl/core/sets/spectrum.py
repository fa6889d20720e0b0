"""Covariances between bounds whose eigenvalues or condition number are also limited (section 4.3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.conic import Expression, Program, cp
from wcvar_xl.core.errors import BadInputError
from wcvar_xl.core.matrices import deviations, semidefinite_part
from wcvar_xl.core.matrix_box import bordered
from wcvar_xl.core.sets.base import CovarianceSet, Spread, WorstSpread
from wcvar_xl.core.sets.box import schur_block
from wcvar_xl.core.sets.known import spread_of

# Limits that leave no room at all are met to this share of the largest variance.
_FLAT_ALLOWANCE = 1e-9


@dataclass(frozen=True)
class SpectrumLimits:
    min_eigenvalue: float | None = None
    max_eigenvalue: float | None = None
    max_condition: float | None = None


class SpectrumBox(CovarianceSet):
    """Eigenvalues depend on units, so this set scales all assets alike, by the largest variance."""

    def __init__(self, low: Array, high: Array, limits: SpectrumLimits) -> None:
        self.sizes = deviations(high)
        self._unit = float(self.sizes.max()) or 1.0
        self._low, self._high = low / self._unit**2, high / self._unit**2
        self._floor = (limits.min_eigenvalue or 0.0) / self._unit**2
        # No eigenvalue exceeds the trace, so a larger cap changes nothing.
        self._cap = 2.0 * len(low)
        if limits.max_eigenvalue is not None:
            self._cap = min(self._cap, limits.max_eigenvalue / self._unit**2)
        self._condition = limits.max_condition
        self._given = ", ".join(name for name, value in vars(limits).items() if value is not None)
        self._interior: Array | None = None
        self._allowance = 1e-13

    def _depth(self, matrix: Array) -> float:
        """How far the matrix is inside the spectral limits; concave, and negative outside."""
        values = np.linalg.eigvalsh(matrix)
        depths = [values[0] - self._floor, self._cap - values[-1]]
        if self._condition is not None:
            depths.append(values[0] - values[-1] / self._condition)
        return float(min(depths))

    def _find_interior(self, accuracy: Accuracy) -> Array:
        if self._interior is not None:
            return self._interior
        size = len(self._low)
        program = Program(accuracy)
        for _ in range(2):
            program.reserve(cone=size)
        matrix = cp.Variable((size, size), symmetric=True)
        least, most, depth = cp.Variable(), cp.Variable(), cp.Variable()
        program.constraints += [matrix >= self._low, matrix <= self._high]
        program.constraints += [matrix >> least * np.eye(size), matrix << most * np.eye(size)]
        program.constraints += [least >= self._floor + depth, most <= self._cap - depth]
        if self._condition is not None:
            program.require(least >= most / self._condition + depth)
        if program.minimise(-depth) != "solved":
            raise accuracy.failure()
        interior = np.clip(matrix.value, self._low, self._high)
        reached = self._depth(interior)
        if reached < -_FLAT_ALLOWANCE:
            accuracy.check_time()
            raise BadInputError(
                f"{self._given}: no covariance matrix between cov_low and cov_high has such eigenvalues; "
                "loosen this limit or widen the bounds."
            )
        if reached < _FLAT_ALLOWANCE:
            self._allowance = 2 * _FLAT_ALLOWANCE
        self._interior = interior
        return interior

    def _member(self, matrix: Array, tilt: Array, accuracy: Accuracy) -> tuple[Array, Array]:
        """The nearest member on the way to the interior point, and the tilt shrunk with it."""
        interior = self._find_interior(accuracy)
        clipped = np.clip((matrix + matrix.T) / 2, self._low, self._high)

        def mixed(share: float) -> tuple[Array, Array]:
            return clipped + share * (interior - clipped), (1 - share) * tilt

        def fits(exponent: int) -> bool:
            member, shrunk = mixed(2.0**exponent)
            joint = np.linalg.eigvalsh(bordered(member, shrunk, 1.0))[0]
            return min(self._depth(member), joint) >= -self._allowance

        return mixed(2.0 ** next((exponent for exponent in range(-44, 0) if fits(exponent)), 0))

    def worst(self, a: Array, accuracy: Accuracy) -> WorstSpread:
        interior = self._unit**2 * self._find_interior(accuracy)
        best = WorstSpread(float(abs(a) @ self.sizes), spread_of(interior, a))
        length = self._unit * float(np.linalg.norm(a))
        for effort in range(3):
            if best.bound - best.spread.tilt @ a <= 0.9 * accuracy.tolerance * best.bound or accuracy.expired:
                break
            program = Program(accuracy)
            volatility, spread, prove = self._form(program, cp.Constant(a / length))
            if program.minimise(volatility, effort) == "solved":
                found = max(best.spread, spread_of(spread().build_cov(), a), key=lambda s: s.tilt @ a)
                best = WorstSpread(min(best.bound, length * prove(a / length)), found, program.method)
        return best

    def form(self, program: Program, a: Expression) -> tuple[Expression, Callable[[], Spread]]:
        self._find_interior(program.accuracy)
        return self._form(program, a)[:2]

    def _form(
        self, program: Program, a: Expression
    ) -> tuple[Expression, Callable[[], Spread], Callable[[Array], float]]:
        """For members G and semidefinite B, C: <M, G> <= box(M + B - C) + max of (most tr C - least tr B).

        `least` and `most` run over the smallest and largest eigenvalues that the limits allow.
        """
        size = len(self._low)
        for _ in range(3):
            program.reserve(cone=size + 1)
        majorant, level, dual = schur_block(program, self._unit * a)
        below, above = cp.Variable((size, size), PSD=True), cp.Variable((size, size), PSD=True)
        total = majorant + below - above
        centre, half_width = (self._low + self._high) / 2, (self._high - self._low) / 2
        box = cp.sum(cp.multiply(centre, total)) + cp.sum(cp.abs(cp.multiply(half_width, total)))
        ends = self._eigenvalue_corners()
        spectral = cp.max(ends @ cp.hstack([-cp.trace(below), cp.trace(above)]))

        def spread() -> Spread:
            matrix, tilt = self._member(*dual(), program.accuracy)
            return Spread(self._unit * tilt, lambda: self._unit**2 * matrix)

        def prove(position: Array) -> float:
            outer = self._unit**2 * np.outer(position, position)
            slack, low, high = (
                semidefinite_part(matrix)
                for matrix in (
                    level.value * majorant.value - outer,
                    *(level.value * v.value for v in (below, above)),
                )
            )
            whole = outer + slack + low - high
            variance = np.vdot(centre, whole) + np.vdot(half_width, abs(whole))
            return float(np.sqrt(max(variance + (ends @ [-np.trace(low), np.trace(high)]).max(), 0.0)))

        return (box + spectral + level) / 2, spread, prove

    def _eigenvalue_corners(self) -> Array:
        """The extreme pairs of smallest and largest eigenvalue."""
        if self._condition is None or self._floor * self._condition >= self._cap:
            return np.array([[self._floor, self._cap]])
        return np.array(
            [[self._floor, self._floor * self._condition], [self._cap / self._condition, self._cap]]
        )
