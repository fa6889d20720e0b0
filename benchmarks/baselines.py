"""The same problems as one would write them by hand in cvxpy, on scaled data, and in Riskfolio-Lib."""

import cvxpy as cp
import numpy as np
from market import Box

from wcvar_xl.core.arrays import Array

KAPPA = 19**0.5
SCS = {"solver": "SCS", "eps_abs": 1e-6, "eps_rel": 1e-6}


def _in_correlation_units(box: Box) -> tuple[Array, Array, Array]:
    sizes = np.sqrt(np.diag(box.high))
    return sizes, box.low / np.outer(sizes, sizes), box.high / np.outer(sizes, sizes)


def program_19(box: Box, weights: Array) -> float:
    """The worst-case VaR. Of five ways to scale this program, SCS solved the paper's own fastest."""
    sizes, low, high = _in_correlation_units(box)
    n, exposures = len(sizes), sizes * weights
    unit = float(np.linalg.norm(exposures))
    block = cp.Variable((n + 1, n + 1), PSD=True)
    upper = np.triu_indices(n)
    entries = block[:n, :n][upper]
    rules = [entries >= low[upper], entries <= high[upper], block[n, n] == KAPPA**2]
    shock = cp.Problem(cp.Maximize(block[:n, n] @ exposures / unit), rules).solve(**SCS)
    return unit * shock - np.minimum(box.mean_low * weights, box.mean_high * weights).sum()


def program_21(box: Box, max_weight: float = 1.0) -> float:
    """The least worst-case VaR of a long-only portfolio."""
    sizes, low, high = _in_correlation_units(box)
    n, unit = len(sizes), float(np.median(sizes))
    block, weights = cp.Variable((n + 1, n + 1), PSD=True), cp.Variable(n, nonneg=True)
    upper = np.triu_indices(n)
    entries, counts = block[:n, :n][upper], 2 - np.eye(n)[upper]
    support = (counts * (low + high)[upper] / 2) @ entries + (counts * (high - low)[upper] / 2) @ cp.abs(
        entries
    )
    rules = [block[:n, n] == cp.multiply(sizes / unit, weights), cp.sum(weights) == 1, weights <= max_weight]
    goal = (support + block[n, n]) / 2 - box.mean_low / (KAPPA * unit) @ weights
    return KAPPA * unit * cp.Problem(cp.Minimize(goal), rules).solve(**SCS)


def cone_program(box: Box) -> float:
    """The same when cov_high is a covariance."""
    unit = float(np.median(np.sqrt(np.diag(box.high))))
    weights = cp.Variable(len(box.high), nonneg=True)
    goal = KAPPA * cp.norm(np.linalg.cholesky(box.high).T / unit @ weights) - box.mean_low / unit @ weights
    return unit * cp.Problem(cp.Minimize(goal), [cp.sum(weights) == 1]).solve(solver="CLARABEL")


def riskfolio_weights(box: Box, returns: Array) -> Array:
    """The least worst-case variance, which is the least worst-case VaR when the means are zero."""
    import pandas as pd
    import riskfolio

    unit, n = float(np.median(np.diag(box.high))), len(box.high)
    portfolio = riskfolio.Portfolio(returns=pd.DataFrame(returns))
    portfolio.mu = portfolio.d_mu = pd.DataFrame(np.zeros((1, n)))
    portfolio.cov_l, portfolio.cov_u = pd.DataFrame(box.low / unit), pd.DataFrame(box.high / unit)
    # It reads these, but a box does not use them.
    portfolio.cov = portfolio.cov_mu = portfolio.cov_sigma = portfolio.cov_u
    return portfolio.wc_optimization(obj="MinRisk", Umu="box", Ucov="box").to_numpy().ravel()
