"""Factor models whose loadings are uncertain (section 3.2).

For given weights the exposures are A'w + B u with |u| <= 1, so the VaR is the largest
|C u + d| + e'u. The S-lemma gives it exactly. The paper's bound (lemma 1, corrected) equals the worst
blend of the loadings' moments. Both are optimised by adding each worst u as a scenario.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.conic import Expression, Program, cp
from wcvar_xl.core.matrices import direction, square_root
from wcvar_xl.core.sets.base import Member, MomentSet, WorstCase
from wcvar_xl.core.sets.scenarios import blend_form, each_form, worst_blend
from wcvar_xl.core.trust_region import maximise_on_ball

Shift = Callable[[Array], Array]


class LoadingsErrors(ABC):
    """The errors that may be added to the loadings, indexed by u in the unit ball."""

    dimension: int

    @abstractmethod
    def sizes(self, factor_sizes: Array) -> Array:
        """Roughly how much they can add to each asset's risk."""

    @abstractmethod
    def exposures(self, a: Array) -> tuple[Array, Shift]:
        """B, of shape (n_factors, dimension), and the error matrix of each u."""

    @abstractmethod
    def exposures_form(self, program: Program, a: Expression, unit: float) -> tuple[Expression, Shift]:
        """The same for variable weights. `unit` is a typical factor's size."""


class EllipsoidErrors(LoadingsErrors):
    """The sum of u_k shifts[k], with `shifts` of shape (dimension, n_assets, n_factors): equation (27)."""

    def __init__(self, shifts: Array) -> None:
        self._shifts = shifts
        self.dimension = len(shifts)

    def sizes(self, factor_sizes: Array) -> Array:
        return np.linalg.norm(abs(self._shifts) @ factor_sizes, axis=0)

    def _shift(self, u: Array) -> Array:
        return np.tensordot(u, self._shifts, 1)

    def exposures(self, a: Array) -> tuple[Array, Shift]:
        return (a @ self._shifts).T, self._shift

    def exposures_form(self, program: Program, a: Expression, unit: float) -> tuple[Expression, Shift]:
        program.reserve(self._shifts.size)
        scaled = cp.Variable((self._shifts.shape[2], self.dimension))
        program.require(cp.vec(scaled, order="F") == unit * np.hstack(list(self._shifts)).T @ a)
        return scaled / unit, self._shift


class NormBallErrors(LoadingsErrors):
    """left @ D @ right with the largest singular value of D at most 1: equation (29).

    A number as `left` stands for that multiple of the identity.
    """

    def __init__(self, left: float | Array, right: Array, n_assets: int) -> None:
        from scipy.sparse import identity

        self._left = left if isinstance(left, np.ndarray) else left * identity(n_assets, format="csr")
        self._right = right
        self._left_sizes = np.linalg.norm(left, axis=1) if isinstance(left, np.ndarray) else abs(left)
        self._n_assets = n_assets
        self.dimension = len(right)

    def sizes(self, factor_sizes: Array) -> Array:
        return np.ones(self._n_assets) * self._left_sizes * np.linalg.norm(self._right * factor_sizes)

    def _shift(self, along: Array, u: Array) -> Array:
        return np.outer(self._left @ along, u @ self._right)

    def exposures(self, a: Array) -> tuple[Array, Shift]:
        reach = self._left.T @ a
        return np.linalg.norm(reach) * self._right.T, lambda u: self._shift(direction(reach), u)

    def exposures_form(self, program: Program, a: Expression, unit: float) -> tuple[Expression, Shift]:
        # The worst case grows with |left'a|, so that norm stays exact and only u needs scenarios.
        program.reserve(self._left.size)
        unit *= float(abs(self._right).max()) or 1.0
        reach, along = program.norm(unit * self._left.T @ a)
        return reach * (self._right.T / unit), lambda u: self._shift(along(), u)


class UncertainLoadings(MomentSet):
    """`blended` selects the paper's bound. The positions a and p must be the same."""

    def __init__(
        self,
        loadings: Array,
        mean: Array,
        cov: Array,
        residual_var: Array,
        errors: LoadingsErrors,
        blended: bool,
    ) -> None:
        self._loadings, self._mean, self._errors, self._blended = loadings, mean, errors, blended
        self._root, self._residual = square_root(cov), np.sqrt(residual_var)
        factor_sizes = np.linalg.norm(self._root, axis=1) + abs(mean)
        self._unit = float(factor_sizes.max()) or 1.0
        self.sizes = (
            np.linalg.norm(loadings * factor_sizes, axis=1) + self._residual + errors.sizes(factor_sizes)
        )

    def _member(self, shifts: list[Array], shares: Array, parts: list[Array], residual_unit: Array) -> Member:
        """The mix of the loadings with these errors. Each part is a factor tilt, then a residual share."""
        loadings = [self._loadings + shift for shift in shifts]
        roots = [matrix @ self._root for matrix in loadings]
        tilt = np.sum([root @ part[:-1] for root, part in zip(roots, parts, strict=True)], axis=0)
        tilt += sum(part[-1] for part in parts) * self._residual * residual_unit

        def covariance() -> Array:
            stacked = np.hstack([np.sqrt(share) * root for share, root in zip(shares, roots, strict=True)])
            return stacked @ stacked.T + np.diag(self._residual**2)

        return Member(shares @ np.array([matrix @ self._mean for matrix in loadings]), tilt, covariance)

    def worst_case(self, a: Array, p: Array, kappa: float, accuracy: Accuracy) -> WorstCase:
        moves, shift = self._errors.exposures(a)
        exposures, residual = self._loadings.T @ a, self._residual * a
        c = np.vstack([self._root.T @ moves, np.zeros(moves.shape[1])])
        d = np.append(self._root.T @ exposures, np.linalg.norm(residual))
        e = -self._mean @ moves
        search = _worst_blend_of_loadings if self._blended else _worst_loadings
        upper, points, shares = search(kappa * c, kappa * d, e)
        risks = [c @ u + d for u in points]
        volatility = np.sqrt(shares @ np.array([risk @ risk for risk in risks])) or 1.0
        parts = [share * risk / volatility for share, risk in zip(shares, risks, strict=True)]
        member = self._member([shift(u) for u in points], shares, parts, direction(residual))
        method = "lemma 1 bound" if self._blended else "S-lemma"
        return WorstCase(upper - float(self._mean @ exposures), member, method, tuple(points))

    def form(
        self, program: Program, a: Expression, p: Expression, kappa: float, cuts: Sequence[Array]
    ) -> tuple[Expression, Callable[[], Member]]:
        moves, shift = self._errors.exposures_form(program, a, self._unit)
        program.reserve(self._loadings.size)
        scaled = cp.Variable(len(self._mean))
        program.require(scaled == self._unit * self._loadings.T @ a)
        exposures = scaled / self._unit
        if kappa == 0:
            reach, worst = program.norm(-self._mean @ moves)
            calm = [np.zeros(self._root.shape[1] + 1)]
            loss = reach - self._mean @ exposures
            return loss, lambda: self._member([shift(worst())], np.ones(1), calm, 0 * self._residual)
        axes = np.eye(self._errors.dimension)[:4]
        points = [*axes, *-axes, *cuts]
        residual, residual_unit = program.norm(cp.multiply(self._residual, a))
        shifted = [exposures + moves @ u for u in points]
        risks = [cp.hstack([self._root.T @ each, residual]) for each in shifted]
        combine = blend_form if self._blended else each_form
        value, mixture = combine(program, risks, [-self._mean @ each for each in shifted], kappa)
        return value, lambda: self._member([shift(u) for u in points], *mixture(), residual_unit())


def _worst_loadings(c: Array, d: Array, e: Array) -> tuple[float, list[Array], Array]:
    """The largest |Cu + d| + e'u. It is at most t >= |e| when |Cu + d|^2 <= (t - e'u)^2 on the ball."""

    def value(u: Array) -> float:
        return float(np.linalg.norm(c @ u + d) + e @ u)

    best = direction(e)
    size = float(np.linalg.norm(c) + np.linalg.norm(d) + np.linalg.norm(e))
    upper, margin = size, 1e-13 * size
    for _ in range(200):
        level = value(best) + margin
        if level >= upper:
            break
        excess, points = maximise_on_ball(c.T @ c - np.outer(e, e), c.T @ d + level * e)
        if excess + d @ d - level**2 <= 0:
            return level, [best], np.ones(1)
        if value(points[0]) <= level:
            margin *= 4
        best = max(best, points[0], key=value)
    return upper, [best], np.ones(1)


def _worst_blend_of_loadings(c: Array, d: Array, e: Array) -> tuple[float, list[Array], Array]:
    """The minimum over t of the largest (|Cu + d|^2 / t + t) / 2 + e'u, by bisection on its slope."""
    high = float(np.linalg.norm(c) + np.linalg.norm(d))
    if high == 0:
        return float(np.linalg.norm(e)), [direction(e)], np.ones(1)
    low, upper = 0.0, np.inf
    sides: dict[bool, list[Array]] = {}
    for _ in range(45):
        level = (low + high) / 2
        excess, points = maximise_on_ball(c.T @ c, c.T @ d + level * e)
        upper = min(upper, ((excess + d @ d) / level + level) / 2)
        too_low = bool(np.linalg.norm(c @ points[0] + d) > level)
        sides[too_low] = points
        low, high = (level, high) if too_low else (low, level)
    points = [u for side in sides.values() for u in side]
    variances = np.array([np.sum((c @ u + d) ** 2) for u in points])
    _, shares = worst_blend(variances, np.array(points) @ e, 1.0)
    return float(upper), [u for u, share in zip(points, shares, strict=True) if share], shares[shares > 0]
