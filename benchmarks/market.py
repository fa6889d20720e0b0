"""Weekly stock returns for the benchmarks, and the boxes that are drawn around their moments."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wcvar_xl.core.arrays import Array

WEEKS = 290


class Box(NamedTuple):
    mean_low: Array
    mean_high: Array
    low: Array
    high: Array

    def ranges(self) -> list[list[list[float]]]:
        """The first three arguments of ROBUSTWEIGHTS, as rows of cells."""
        means = np.column_stack([self.mean_low, self.mean_high])
        return [each.tolist() for each in (means, self.low, self.high)]


def simulated_returns(n_stocks: int, weeks: int = WEEKS) -> Array:
    """A market, ten sectors and fat-tailed noise."""
    random = np.random.default_rng(0)
    market = np.outer(random.normal(0.002, 0.02, weeks), random.uniform(0.4, 1.6, n_stocks))
    sectors = random.normal(0, 0.015, (weeks, 10))[:, random.integers(10, size=n_stocks)]
    return market + sectors + random.standard_t(5, (weeks, n_stocks)) * random.uniform(0.02, 0.05, n_stocks)


def real_returns(folder: Path) -> Array:
    """The 457 stocks of OR-Library's indtrack6. The first two columns hold the week and the index."""
    prices = np.genfromtxt(folder / "indtrack6_prices.csv", delimiter=",", skip_header=1)[:, 2:]
    return prices[1:] / prices[:-1] - 1


def relative_box(returns: Array, shrinkage: float = 0.0) -> Box:
    """Covariances within 10% and means within 100%. `shrinkage` moves the correlations towards zero."""
    mean, cov = returns.mean(axis=0), np.cov(returns.T)
    cov = (1 - shrinkage) * cov + shrinkage * np.diag(np.diag(cov))
    return Box(mean - abs(mean), mean + abs(mean), cov - 0.1 * abs(cov), cov + 0.1 * abs(cov))


def correlation_box(returns: Array) -> Box:
    """Known means and variances, and each correlation within a random width up to 0.5."""
    mean, cov = returns.mean(axis=0), np.cov(returns.T)
    reach = np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
    widths = np.triu(np.random.default_rng(1).uniform(0, 0.5, cov.shape), 1)
    widths = (widths + widths.T) * reach
    return Box(mean, mean, np.maximum(cov - widths, -reach), np.minimum(cov + widths, reach))


def long_short_book(n_stocks: int) -> Array:
    weights = np.random.default_rng(2).normal(size=n_stocks)
    return 2 * weights / abs(weights).sum()
