"""The worst cases written straight from their definitions in cvxpy, sharing no code with the core."""

import cvxpy as cp
import numpy as np

KAPPA = 19**0.5


def solved(problem):
    problem.solve(solver="CLARABEL")
    assert problem.status.startswith("optimal")
    return problem.value


def stress_fits(cov, move, kappa=KAPPA):
    """The matrix inequality of equation (13)."""
    column = cp.reshape(move, (-1, 1), order="F")
    return cp.bmat([[cov, column], [column.T, np.full((1, 1), kappa**2)]]) >> 0


def primal(weights, n, constraints):
    """Equation (13) for `constraints(mean, cov, stress)`. With `weights` None, the long-only optimum (14)."""
    mean, cov, stress = cp.Variable(n), cp.Variable((n, n), symmetric=True), cp.Variable(n)
    loss = -cp.max(stress) if weights is None else -stress @ weights
    rules = [stress_fits(cov, stress - mean), *constraints(mean, cov, stress)]
    return solved(cp.Problem(cp.Maximize(loss), rules))


def between(expression, centre, half_width):
    return [expression >= centre - half_width, expression <= centre + half_width]


def family_constraints(family):
    """The set of a `Family` at width 1, for the kinds that are convex in the moments."""
    base, values = family.kind.partition("+")[0], np.linalg.eigvalsh(family.cov)
    identity = np.eye(family.n)

    def moments(mean, cov):
        boxed_mean = between(mean, family.mean, 0.1 * family.sizes)
        box = [*boxed_mean, *between(cov, family.cov, family.spread)]
        if base == "known":
            return [mean == family.mean, cov == family.cov]
        if base == "errors":
            return [
                *between(mean, family.mean, abs(family.mean)),
                *between(cov, family.cov, 0.2 * abs(family.cov)),
            ]
        if base == "second":
            second = cp.Variable(cov.shape, symmetric=True)
            centre = family.cov + np.outer(family.mean, family.mean)
            return [
                *boxed_mean,
                *between(second, centre, family.spread),
                stress_fits(second - cov, mean, 1.0),
            ]
        if base.startswith("scenarios"):
            means, covs = family.scenarios(1.0)
            first, second = cp.Variable(4, nonneg=True), cp.Variable(4, nonneg=True)
            second = first if base.endswith("blend") else second
            mixed = sum(second[k] * covs[k] for k in range(4))
            return [cp.sum(first) == 1, cp.sum(second) == 1, mean == first @ means, cov == mixed]
        if base == "factor":
            drift, risk, loadings = cp.Variable(3), cp.Variable((3, 3), PSD=True), family.loadings
            return [
                *between(drift, family.factor_mean, abs(family.factor_mean)),
                *between(risk, family.factor_cov, family.factor_spread),
                mean == loadings @ drift,
                cov == loadings @ risk @ loadings.T + np.diag(family.residual),
            ]
        if base == "eigenvalues":
            return [*box, cov >> values[0] / 2 * identity, cov << 1.1 * values[-1] * identity]
        if base == "condition":
            least = cp.Variable()
            return [*box, cov >> least * identity, cov << 1.3 * values[-1] / values[0] * least * identity]
        if base == "mean_shape":
            return [cov == family.cov, stress_fits(family.others[0][1] / 10, mean - family.mean, 1.0)]
        if base == "cov_radius":
            return [mean == family.mean, cp.norm(cov - family.cov, "fro") <= values[0]]
        if base == "wasserstein":
            cross = cp.Variable(cov.shape)
            distance = cp.sum_squares(mean - family.mean) + cp.trace(cov + family.cov - 2 * cross)
            return [
                distance <= (0.2 * family.sizes[0]) ** 2,
                cp.bmat([[cov, cross], [cross.T, family.cov]]) >> 0,
            ]
        if base == "convex":
            return [cp.norm1(mean - family.mean) <= family.sizes[0], *between(cov, family.cov, family.spread)]
        return box

    def inside(returns):
        options = family.support()
        if "support_shape" in options:
            return [stress_fits(options["support_shape"], returns - options["support_center"], 1.0)]
        sides = (("support_low", 1), ("support_high", -1))
        return [sign * (returns - options[name]) >= 0 for name, sign in sides if name in options]

    return lambda mean, cov, x: [*moments(mean, cov), *inside(x), *inside((mean - 0.05 * x) / 0.95)]
