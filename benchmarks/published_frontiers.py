"""Compares the formulas with the long-only frontiers that OR-Library publishes. Exits with 1 if they differ.

python benchmarks/published_frontiers.py FOLDER

The folder holds port1.txt to port5.txt and portef1.txt to portef5.txt (J. E. Beasley; Chang, Meade,
Beasley and Sharaiha, 2000).
"""

import sys
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from wcvar_xl.core.arrays import Array
from wcvar_xl.udfs import ROBUSTFRONTIER, ROBUSTWEIGHTS

VAR_LIMIT = 5e-7
VARIANCE_LIMIT = 1e-5


def read_moments(path: Path) -> tuple[Array, Array]:
    numbers = np.array(path.read_text().split(), dtype=float)
    count = int(numbers[0])
    mean, volatility = numbers[1 : 1 + 2 * count].reshape(count, 2).T
    rows, columns, values = numbers[1 + 2 * count :].reshape(-1, 3).T
    correlation = np.zeros((count, count))
    correlation[rows.astype(int) - 1, columns.astype(int) - 1] = values
    correlation += np.triu(correlation, 1).T
    return mean, correlation * np.outer(volatility, volatility)


def compare(folder: Path, number: int) -> bool:
    mean, cov = read_moments(folder / f"port{number}.txt")
    means, variances = np.loadtxt(folder / f"portef{number}.txt")[::-1].T
    ranges = mean[:, None].tolist(), cov.tolist()
    published = float(np.min(np.sqrt(19 * variances) - means))
    ours = ROBUSTWEIGHTS(*ranges, None, 0.05, None, "show", "value")
    weights = np.array(ROBUSTFRONTIER(*ranges, None, 0.05, None, "points", 50)[1:])[:, 2:]
    expected = CubicSpline(means, variances)(weights @ mean)
    error = float(abs(np.einsum("pi,ij,pj->p", weights, cov, weights) / expected - 1).max())
    print(f"| port{number} | {len(mean)} | {published:.6f} | {ours:.6f} | {error:.1e} |")
    return abs(ours - published) <= VAR_LIMIT and error <= VARIANCE_LIMIT


def main(folder: Path) -> int:
    print("| Set | Stocks | Published least VaR | ROBUSTWEIGHTS | Largest relative error in variance |")
    print("|---|---:|---:|---:|---:|")
    agreed = [compare(folder, number) for number in range(1, 6)]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(main(Path(sys.argv[1])))
