"""Polytopes of moments spanned by scenarios (section 2.3).

`Blend` mixes whole scenarios. `MeanPolytope` and `CovariancePolytope` mix means and covariances
independently. The worst single scenario needs no set of its own: a model may hold several sets.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.conic import Expression, Program, cp, shares_of
from wcvar_xl.core.sets.base import CovarianceSet, MeanSet, Member, MomentSet, Spread, WorstCase, WorstSpread
from wcvar_xl.core.sets.known import KnownCovariance, exact_spread, spread_of

Mixture = Callable[[], tuple[Array, list[Array]]]


def worst_blend(variances: Array, losses: Array, kappa: float) -> tuple[float, Array]:
    """The largest kappa sqrt(shares'variances) + shares'losses, and its shares.

    The function is concave in two sums, so some best mix has at most two scenarios.
    """
    variances = np.maximum(variances, 0.0)
    best, shares = -np.inf, np.zeros(len(losses))
    for first in range(len(losses)):
        rise, fall = variances - variances[first], losses[first] - losses
        with np.errstate(all="ignore"):
            turning = ((kappa * rise / (2 * fall)) ** 2 - variances[first]) / rise
        share = np.where((rise > 0) & (fall > 0), np.clip(turning, 0.0, 1.0), 0.0)
        values = kappa * np.sqrt(variances[first] + share * rise) + losses[first] - share * fall
        second = int(np.argmax(values))
        if values[second] > best:
            best, shares = float(values[second]), np.zeros(len(losses))
            shares[first] += 1 - share[second]
            shares[second] += share[second]
    return best, shares


def blend_form(
    program: Program, risks: Sequence[Expression], losses: Sequence[Expression], kappa: float
) -> tuple[Expression, Mixture]:
    """Program (17): min over t of the largest kappa/2 (|risk|^2 / t + t) + loss.

    The mixture holds the shares and vectors y with sum of |y|^2 / share at most 1.
    """
    level, ratios = cp.Variable(), cp.Variable(len(risks))
    cones = [
        program.cone(ratios[k] + level, cp.hstack([2 * risk, ratios[k : k + 1] - level]))
        for k, risk in enumerate(risks)
    ]
    top = cp.Variable()
    multipliers = program.require(kappa / 2 * (ratios + level) + cp.hstack(list(losses)) <= top)

    def mixture() -> tuple[Array, list[Array]]:
        shares = shares_of(multipliers())
        total = max(kappa * float(np.maximum(multipliers(), 0.0).sum()), 1e-300)
        parts = [2 * cone()[1][:-1] / total for cone in cones]
        shares = shares_of(np.maximum(shares, [part @ part for part in parts]))
        length = np.sqrt(sum(part @ part / share for part, share in zip(parts, shares, strict=True)))
        return shares, [part / max(length, 1.0) for part in parts]

    return top, mixture


def each_form(
    program: Program, risks: Sequence[Expression], losses: Sequence[Expression], kappa: float
) -> tuple[Expression, Mixture]:
    """The largest kappa |risk| + loss. The mixture holds the shares and vectors y with |y| <= share."""
    norms = [program.norm(risk) for risk in risks]
    top, shares = program.largest(
        [kappa * norm + loss for (norm, _), loss in zip(norms, losses, strict=True)]
    )
    return top, lambda: (shares(), [share * unit() for share, (_, unit) in zip(shares(), norms, strict=True)])


class MeanPolytope(MeanSet):
    """`means` has shape (n_scenarios, n_assets)."""

    def __init__(self, means: Array) -> None:
        self._means = means
        self.sizes = abs(means).max(axis=0)

    def worst(self, p: Array) -> Array:
        return self._means[np.argmin(self._means @ p)]

    def form(self, program: Program, p: Expression) -> tuple[Expression, Callable[[], Array]]:
        loss, shares = program.largest([-mean @ p for mean in self._means])
        return loss, lambda: shares() @ self._means


class CovariancePolytope(CovarianceSet):
    """`matrices` has shape (n_scenarios, n_assets, n_assets)."""

    def __init__(self, matrices: Array) -> None:
        self.matrices = matrices
        self._known = [KnownCovariance(matrix) for matrix in matrices]
        self.sizes = np.max([known.sizes for known in self._known], axis=0)

    def worst(self, a: Array, accuracy: Accuracy) -> WorstSpread:
        return exact_spread(self.matrices[np.argmax(self.matrices @ a @ a)], a)

    def risks(self, program: Program, a: Expression) -> tuple[list[Expression], Callable[..., Spread]]:
        """Each scenario's risk vector, and the function that turns a mixture of them into a spread."""
        roots = [known.root(program) for known in self._known]

        def spread(shares: Array, parts: list[Array]) -> Spread:
            tilt = np.sum([root @ part for root, part in zip(roots, parts, strict=True)], axis=0)
            return Spread(tilt, lambda: np.tensordot(shares, self.matrices, 1))

        return [root.T @ a for root in roots], spread

    def form(self, program: Program, a: Expression) -> tuple[Expression, Callable[[], Spread]]:
        risks, spread = self.risks(program, a)
        volatility, mixture = each_form(program, risks, [0.0] * len(risks), 1.0)
        return volatility, lambda: spread(*mixture())


class Blend(MomentSet):
    def __init__(self, means: Array, matrices: Array) -> None:
        self._means = means
        self._covariances = CovariancePolytope(matrices)
        self.sizes = abs(means).max(axis=0) + self._covariances.sizes

    def worst_case(self, a: Array, p: Array, kappa: float, accuracy: Accuracy) -> WorstCase:
        matrices = self._covariances.matrices
        upper, shares = worst_blend(matrices @ a @ a, -self._means @ p, kappa)
        return WorstCase(
            upper, Member(shares @ self._means, *spread_of(np.tensordot(shares, matrices, 1), a))
        )

    def form(
        self, program: Program, a: Expression, p: Expression, kappa: float, cuts: Sequence[Array]
    ) -> tuple[Expression, Callable[[], Member]]:
        risks, spread = self._covariances.risks(program, a)
        combine = blend_form if kappa else each_form
        value, mixture = combine(program, risks, [-mean @ p for mean in self._means], kappa)
        return value, lambda: Member(mixture()[0] @ self._means, *spread(*mixture()))
