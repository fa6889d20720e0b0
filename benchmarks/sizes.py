"""Time and peak memory of one formula call by size and model, each in a process of its own."""

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import market
import numpy as np

from wcvar_xl.udfs import ROBUSTWEIGHTS, WCVAR

Call = tuple[Callable[..., object], list[object]]


def _optimum(n: int, *options: object) -> Call:
    box = market.relative_box(market.simulated_returns(n, 2 * n + 100))
    return ROBUSTWEIGHTS, [*box.ranges(), None, None, *options]


def _few_weeks(n: int) -> Call:
    return ROBUSTWEIGHTS, [*market.relative_box(market.simulated_returns(n)).ranges(), None, None]


def _desk_limits(n: int) -> Call:
    formula, arguments = _optimum(n, "min_weight", -1 / n, "max_weight", 5 / n, "min_return", 0.0)
    arguments[4] = [[*np.arange(n) % 2 * 1.0, "<=", 0.3]]
    return formula, arguments


def _wide_correlations(n: int) -> Call:
    box = market.correlation_box(market.simulated_returns(n))
    return WCVAR, [market.long_short_book(n)[:, None].tolist(), *box.ranges(), None]


def _factors(n: int) -> Call:
    random = np.random.default_rng(0)
    loadings, residuals = random.normal(0.1, 0.1, (n, 10)), random.uniform(4e-4, 3e-3, (n, 1))
    factors = market.correlation_box(market.simulated_returns(10)).ranges()
    return ROBUSTWEIGHTS, [
        *factors,
        None,
        None,
        "loadings",
        loadings.tolist(),
        "residual_var",
        residuals.tolist(),
    ]


def _known(n: int, *options: object) -> Call:
    returns = market.simulated_returns(n, 2 * n + 100)
    moments = [returns.mean(axis=0)[:, None].tolist(), np.cov(returns.T).tolist()]
    return ROBUSTWEIGHTS, [*moments, None, None, None, *options]


CASES: dict[str, Callable[[int], Call]] = {
    "Long-only optimum": _optimum,
    "The same from 290 weeks of returns": _few_weeks,
    "Shorts, caps, a group limit and min_return": _desk_limits,
    "Long-short VaR, correlations within up to 0.5": _wide_correlations,
    "Optimum on 10 factors": _factors,
    "Optimum with wasserstein": lambda n: _known(n, "wasserstein", 0.005),
    "Optimum with a support that binds": lambda n: _optimum(n, "support_low", -0.05),
    "Optimum with second moments": lambda n: _optimum(n, "moments", "second"),
    "Optimum with max_condition": lambda n: _optimum(n, "max_condition", 4.0 * n),
}


def _peak_megabytes() -> str:
    if sys.platform == "win32":
        return "?"
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / (1e6 if sys.platform == 'darwin' else 1e6 / 1024):,.0f}"


def _measure(case: str, n: int) -> str:
    formula, arguments = CASES[case](10)
    formula(*arguments)
    formula, arguments = CASES[case](n)
    started = time.perf_counter()
    report = str(formula(*arguments, "show", "report"))
    seconds = time.perf_counter() - started
    if report.startswith("#") and "time_limit" not in report and "too large" not in report:
        raise RuntimeError(report)
    outcome = "#NUM! after " if report.startswith("#") else "note after " if "proved only" in report else ""
    return f"{outcome}{duration(seconds)}, {_peak_megabytes()} MB"


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def print_table(sizes: list[int]) -> None:
    print("| Problem |", " | ".join(f"{n:,} assets" for n in sizes), "|")
    print("|---|" + "---:|" * len(sizes))
    # A fork server starts from a small process, so no measurement inherits another's peak.
    context = get_context("spawn" if sys.platform == "win32" else "forkserver")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for case in CASES:
            print(f"| {case} |", " | ".join(pool.map(_measure, [case] * len(sizes), sizes)), "|", flush=True)
