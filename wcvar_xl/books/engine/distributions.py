"""Distribution functions, from SciPy: formualizer's lose digits in the tails and with many observations."""

from collections.abc import Callable
from typing import Any

from wcvar_xl.books.engine.arguments import Function
from wcvar_xl.books.engine.values import NUM, ErrorResult


def _stats() -> Any:
    from scipy import stats

    return stats


def _within(value: float, low: float, high: float = 1e10) -> float:
    if not low <= value <= high:
        raise ErrorResult(NUM)
    return value


def _student(method: str, x: float, degrees: float) -> float:
    return float(getattr(_stats().t, method)(x, int(_within(degrees, 1))))


def _chi_square(method: str, x: float, degrees: float) -> float:
    return float(getattr(_stats().chi2, method)(_within(x, 0, 1e300), int(_within(degrees, 1))))


def _binomial(successes: float, trials: float, chance: float, cumulative: bool) -> float:
    function = _stats().binom.cdf if cumulative else _stats().binom.pmf
    return float(function(int(_within(successes, 0, trials)), int(_within(trials, 0)), chance))


def _binomial_quantile(trials: float, chance: float, level: float) -> float:
    if not (0 < chance < 1 and 0 < level < 1):
        raise ErrorResult(NUM)
    return float(_stats().binom.ppf(level, int(_within(trials, 0)), chance))


def _poisson(count: float, mean: float, cumulative: bool) -> float:
    function = _stats().poisson.cdf if cumulative else _stats().poisson.pmf
    return float(function(int(_within(count, 0)), mean))


# Outside its domain SciPy returns NaN or infinity, which becomes #NUM!.
_DECLARED: dict[str, tuple[str, Callable[..., float]]] = {
    "T.DIST": ("nnb", lambda x, n, cumulative: _student("cdf" if cumulative else "pdf", x, n)),
    "T.DIST.RT": ("nn", lambda x, n: _student("sf", x, n)),
    "T.DIST.2T": ("nn", lambda x, n: 2 * _student("sf", _within(x, 0), n)),
    "T.INV": ("nn", lambda p, n: _student("ppf", p, n)),
    "T.INV.2T TINV": ("nn", lambda p, n: _student("isf", _within(p, 0, 1) / 2, n)),
    "CHISQ.DIST": ("nnb", lambda x, n, cumulative: _chi_square("cdf" if cumulative else "pdf", x, n)),
    "CHISQ.DIST.RT CHIDIST": ("nn", lambda x, n: _chi_square("sf", x, n)),
    "CHISQ.INV": ("nn", lambda p, n: _chi_square("ppf", p, n)),
    "CHISQ.INV.RT CHIINV": ("nn", lambda p, n: _chi_square("isf", p, n)),
    "BINOM.DIST BINOMDIST": ("nnnb", _binomial),
    "BINOM.INV": ("nnn", _binomial_quantile),
    "POISSON.DIST": ("nnb", _poisson),
}
DISTRIBUTIONS = {name: Function(*declared) for names, declared in _DECLARED.items() for name in names.split()}
