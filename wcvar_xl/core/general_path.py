"""Any model, objective and limits, as one cone program in cvxpy, with bounds proved afterwards."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.active_set import ActiveSet
from wcvar_xl.core.admissible import FEASIBILITY, Admissible, trading_cost
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.conic import Dual, Expression, Program, cp
from wcvar_xl.core.errors import InfeasibleError, UnboundedError
from wcvar_xl.core.evaluate import Assessment, assess
from wcvar_xl.core.model import Model
from wcvar_xl.core.piecewise import Piecewise
from wcvar_xl.core.result import RuleStatus
from wcvar_xl.core.solution import Solution

_ROUNDS = 80
# A limit this many portfolios away only upsets the solver; the weights are checked against it afterwards.
_FAR = 1e6


@dataclass
class Term:
    """A VaR, or with kappa 0 a mean loss, that has a share in the objective or a limit, or both."""

    kappa: float
    share: float = 0.0
    limit: float | None = None
    text: str = ""
    absolute: bool = False  # of the weights themselves, not of their difference from the benchmark
    costed: bool = True
    margin: float = 0.0
    cuts: list[Array] = field(default_factory=list)


def solve_general(
    model: Model, admissible: Admissible, terms: Sequence[Term], kappa: float | None, accuracy: Accuracy
) -> Iterator[Solution]:
    """Ever better solutions, each assessed at `kappa` if given. Raises the solver's opinion if there is none."""
    gross = gross_risk(model, admissible, kappa or 0.0)
    scale, effort, lower, gap = gross, 0, -np.inf, np.inf
    for _ in range(_ROUNDS):
        attempt = _Attempt(model, admissible, terms, scale, accuracy)
        status = attempt.solve(effort)
        if status in ("infeasible", "unbounded") and lower == -np.inf:
            raise InfeasibleError if status == "infeasible" else UnboundedError
        progress = False
        if status == "solved":
            lower = max(lower, attempt.lower_bound())
            best = np.inf
            for weights in _cleaned(attempt.weights(), model, admissible, accuracy):
                found = [_assess_term(model, term, weights, accuracy) for term in terms]
                values = [
                    each.upper + _cost(model, term, weights) for term, each in zip(terms, found, strict=True)
                ]
                upper = sum(term.share * value for term, value in zip(terms, values, strict=True))
                best = min(best, upper)
                if _meets_limits(terms, values, min(admissible.unit, 10 * gross)):
                    same = [
                        each
                        for term, each in zip(terms, found, strict=True)
                        if term.kappa == kappa and not term.absolute
                    ]
                    shown = (
                        (same or found)[0]
                        if same or kappa is None
                        else assess(model, weights - model.anchor, kappa, accuracy)
                    )
                    yield attempt.solution(weights, lower, upper, shown, values)
            if best < np.inf:
                progress = _refine(terms, found, values, attempt.modelled(), scale) or best - lower < gap / 2
                gap = min(gap, best - lower)
                scale = max(max(each.scale for each in found), 1e-4 * gross) if effort else scale
        effort += not (progress and any(term.cuts or term.margin for term in terms))
        if effort > 3 or accuracy.expired:
            return


def gross_risk(model: Model, admissible: Admissible, kappa: float) -> float:
    """The VaR, roughly, of a whole portfolio in a typical asset."""
    sizes = model.sizes[model.sizes > 0]
    return admissible.unit * max(kappa, 1.0) * (float(np.median(sizes)) if sizes.size else 1.0)


def _cost(model: Model, term: Term, weights: Array) -> float:
    return float(model.costs(weights).sum()) if term.costed else 0.0


def _assess_term(model: Model, term: Term, weights: Array, accuracy: Accuracy) -> Assessment:
    position = weights if term.absolute else weights - model.anchor
    return assess(model, position, term.kappa, accuracy.tighter(3 if term.limit is None else 100))


def _meets_limits(terms: Sequence[Term], values: Sequence[float], size: float) -> bool:
    pairs = zip(terms, values, strict=True)
    return all(term.limit is None or value <= term.limit + FEASIBILITY * size for term, value in pairs)


def _refine(
    terms: Sequence[Term],
    found: Sequence[Assessment],
    values: Sequence[float],
    modelled: Sequence[float],
    scale: float,
) -> bool:
    """Add the new scenarios, and aim inside each limit that was narrowly missed. True if anything changed."""
    changed = False
    for term, each, value, believed in zip(terms, found, values, modelled, strict=True):
        if each.cuts and term.kappa and value - believed > 1e-9 * scale:
            term.cuts += each.cuts
            changed = True
        if (
            term.limit is not None
            and 0 < (miss := value - term.limit) < (1e-7 if each.cuts else 1e-3) * scale
        ):
            term.margin += 2 * miss
            changed = True
    return changed


def _cleaned(raw: Array, model: Model, admissible: Admissible, accuracy: Accuracy) -> Iterator[Array]:
    """Admissible weights near the solver's, with those near a bound or a kink put exactly on it."""
    count = model.n_assets
    kinks = [np.zeros(count), model.anchor, *([] if model.current is None else [model.current])]
    points = np.clip([admissible.lower, admissible.upper, *kinks], admissible.lower, admissible.upper)
    nearest = points[np.argmin(abs(points - raw), axis=0), np.arange(count)]
    identity, nothing, tried = np.eye(count), Piecewise.single(np.zeros(count)), -1
    for reach in (1e-5, 1e-7, 1e-9):
        snapped = abs(raw - nearest) <= reach * admissible.unit
        if snapped.sum() == tried:
            continue
        tried = snapped.sum()
        lower, upper = (np.where(snapped, nearest, bound) for bound in (admissible.lower, admissible.upper))
        face = replace(admissible, lower=lower, upper=upper)
        # Finishing the portfolio in hand takes moments and is worth it even when time is up.
        grace = replace(accuracy, time_limit=accuracy.time_limit * 1.05)
        if point := ActiveSet(face, nothing, raw, identity, identity, raw).minimise(None, grace):
            yield point.weights


class _Attempt:
    """One cone program, in units of the portfolio and of `scale`."""

    def __init__(
        self, model: Model, admissible: Admissible, terms: Sequence[Term], scale: float, accuracy: Accuracy
    ) -> None:
        self._model, self._admissible, self._terms, self._scale = model, admissible, terms, scale
        self._program = Program(accuracy)
        self._shares = cp.Variable(model.n_assets)
        self._weights = admissible.unit * self._shares
        self._bound_prices = self._between(self._shares, admissible.lower, admissible.upper)
        rows = self._piecewise(admissible.functions, admissible.unit)
        self._row_prices = self._between(rows, admissible.row_low, admissible.row_high)
        self._cost = cp.sum(self._piecewise(trading_cost(model), scale))
        self._values, self._stresses, self._prices = zip(*map(self._term, terms), strict=True)

    def _piecewise(self, functions: Piecewise, unit: float) -> Expression:
        """The functions over `unit`, as an affine expression that can only overstate their kinks."""
        from scipy.sparse import csr_array

        if not functions.constant.size:
            return None
        self._program.reserve(np.count_nonzero(functions.linear))
        values = (csr_array(functions.linear) @ self._weights + functions.constant) / unit
        for row, sizes, centre in functions.kinks:
            distances, _ = self._program.absolute((self._weights - centre) / self._admissible.unit)
            total = (sizes * self._admissible.unit / unit) @ distances
            values += np.where(np.arange(len(functions.constant)) == row, 1.0, 0.0) * total
        return values

    def _between(self, values: Expression, low: Array, high: Array) -> Dual:
        """Require low <= values * unit <= high. The dual is positive where the high limit binds."""
        unit, require = self._admissible.unit, self._program.require
        duals = []
        if (at := np.flatnonzero(low == high)).size:
            duals.append((at, 1, require(values[at] == high[at] / unit)))
        for limits, sign in ((high, 1), (low, -1)):
            if (at := np.flatnonzero((low != high) & (sign * limits < _FAR * unit))).size:
                duals.append((at, sign, require(sign * values[at] <= sign * limits[at] / unit)))

        def prices() -> Array:
            total = np.zeros(len(low))
            for at, sign, dual in duals:
                total[at] += sign * dual()
            return total * self._scale / unit

        return prices

    def _term(self, term: Term) -> tuple[Expression, Callable[[], Array], Callable[[], float]]:
        """The term's value, its stress returns, and the multiplier of its limit."""
        program, model = self._program, self._model
        anchor = 0.0 if term.absolute else model.anchor
        position = (self._weights - anchor) / self._scale
        sets = (
            [each.for_long_positions() for each in model.sets]
            if (self._admissible.lower >= anchor).all()
            else model.sets
        )
        forms = [each.form(program, position, position, term.kappa, term.cuts) for each in sets]
        value, shares = program.largest([form[0] for form in forms])
        value = value + self._cost if term.costed else value

        def stress() -> Array:
            return shares() @ np.array([member().stress(term.kappa) for _, member in forms])

        if term.limit is None:
            return value, stress, lambda: 0.0
        price = program.require(value <= (term.limit - term.margin) / self._scale)
        return value, stress, lambda: max(float(price().sum()), 0.0)

    def solve(self, effort: int) -> str:
        pairs = zip(self._terms, self._values, strict=True)
        return self._program.minimise(sum(term.share * value for term, value in pairs if term.share), effort)

    def weights(self) -> Array:
        return self._weights.value

    def modelled(self) -> list[float]:
        return [self._scale * float(value.value) for value in self._values]

    def lower_bound(self) -> float:
        """Each term is at least the loss under its stress returns, whatever the weights."""
        model = self._model
        minorant = Piecewise.single(np.zeros(model.n_assets))
        for term, stress, price in zip(self._terms, self._stresses, self._prices, strict=True):
            returns = stress()
            loss = Piecewise.single(-returns, 0.0 if term.absolute else float(returns @ model.anchor))
            loss = loss + trading_cost(model) if term.costed else loss
            minorant += loss.combined(np.array([term.share + price()]))
            minorant += Piecewise.single(np.zeros(model.n_assets), -price() * (term.limit or 0.0))
        return self._admissible.lower_bound(minorant, self._row_prices(), self.weights())

    def solution(
        self, weights: Array, lower: float, upper: float, shown: Assessment, values: list[float]
    ) -> Solution:
        limits = tuple(
            RuleStatus(term.text, -value if term.absolute else value, max(term.limit - value, 0.0), price())
            for term, value, price in zip(self._terms, values, self._prices, strict=True)
            if term.limit is not None
        )
        bounds = self._bound_prices()
        floors, caps = np.maximum(-bounds, 0.0), np.maximum(bounds, 0.0)
        return Solution(
            weights, lower, upper, shown, self._program.method, self._row_prices(), floors, caps, limits
        )
