"""The least VaR for known moments and componentwise bounds, without cvxpy.

The worst corner overstates no portfolio's risk by less than zero, so its minimum is an upper bound. It
is the optimum when a valid covariance agrees with the corner on the held assets and makes no other
asset attractive. When there is none, ADMM solves program (21).
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from wcvar_xl.core import splitting
from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.active_set import ActiveSet, Stationary
from wcvar_xl.core.admissible import Admissible, mean_loss, trading_cost
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.evaluate import assessment_of
from wcvar_xl.core.matrix_box import CHECK_EVERY, bordered, row_stretch, schedule
from wcvar_xl.core.model import Model, PlainBox
from wcvar_xl.core.piecewise import Piecewise
from wcvar_xl.core.sets.base import WorstSpread
from wcvar_xl.core.sets.box import CovarianceBox
from wcvar_xl.core.sets.known import exact_spread, spread_of
from wcvar_xl.core.sets.product import Product
from wcvar_xl.core.solution import Solution


def solve_fast(
    model: Model, admissible: Admissible, kappa: float, accuracy: Accuracy, start: Array | None = None
) -> Iterator[Solution]:
    """Ever better solutions, until the caller has enough; none if this path does not apply."""
    loss = mean_loss(model, model.anchor)
    if model.plain is None or loss is None or kappa <= 0:
        return
    problem = _Problem(model, model.plain, admissible, loss + trading_cost(model), kappa, accuracy)
    covariances = model.plain.covariances
    start = problem.first_guess() if start is None else start
    if not isinstance(covariances, CovarianceBox):
        if point := problem.least_risk(covariances.matrix, covariances.matrix, start):
            yield from problem.at_member(point, covariances.matrix, "active set")
        return
    point = problem.least_risk(covariances.high, covariances.low, start)
    if point and (member := _agreeing_member(covariances, admissible, point, accuracy)) is not None:
        yield from problem.at_member(point, member, "active set on the worst corner")
    if model.supports:
        return
    box = covariances.geometry
    inside = box.expand(box.interior(accuracy))
    if point := problem.least_risk(inside, inside, start):
        yield from problem.by_admm(covariances, point.weights)


def _agreeing_member(
    box: CovarianceBox, admissible: Admissible, point: Stationary, accuracy: Accuracy
) -> Array | None:
    """An asset that is not held can act as if its sign were anything that keeps its slopes unattractive."""
    spread = np.where(point.spread > 0, point.spread, np.nan)
    least = np.where(point.weights < admissible.upper, 1 - 2 * point.slope_up / spread, -1.0)
    most = np.where(point.weights > admissible.lower, -1 - 2 * point.slope_down / spread, 1.0)
    least = np.clip(np.nan_to_num(least, nan=-1.0), -1.0, 1.0)
    return box.corner_member(
        point.position, least, np.clip(np.nan_to_num(most, nan=1.0), least, 1.0), accuracy
    )


class _Problem:
    def __init__(
        self,
        model: Model,
        plain: PlainBox,
        admissible: Admissible,
        loss: Piecewise,
        kappa: float,
        accuracy: Accuracy,
    ) -> None:
        self._model, self._plain, self._admissible = model, plain, admissible
        self._loss, self._kappa, self._accuracy = loss, kappa, accuracy
        self._anchor = model.anchor
        # Kappa in terms of one period's volatility.
        self._factor = kappa * np.sqrt(plain.horizon)

    def first_guess(self) -> Array:
        """What is held now, or else the safest assets in equal parts, as many as their caps demand."""
        model, admissible = self._model, self._admissible
        if model.current is not None or model.benchmark is not None:
            return self._anchor if model.current is None else model.current
        order = np.argsort(self._factor * self._plain.covariances.sizes + self._loss.linear[0], kind="stable")
        room = np.cumsum(np.clip(admissible.upper[order], 0.0, admissible.unit))
        chosen = order[: 12 + int(np.searchsorted(room, admissible.unit))]
        guess = np.zeros(model.n_assets)
        guess[chosen] = admissible.unit / len(chosen)
        return guess

    def least_risk(self, high: Array, low: Array, start: Array) -> Stationary | None:
        method = ActiveSet(self._admissible, self._loss, self._anchor, high, low, start)
        return method.minimise(self._factor, self._accuracy)

    def _lower_bound(self, point: Stationary, tilt: Array) -> float:
        gradient = self._factor * tilt
        objective = self._loss + Piecewise.single(gradient, -float(gradient @ self._anchor))
        return self._admissible.lower_bound(objective, point.multipliers, point.weights)

    def _solution(self, point: Stationary, worst: WorstSpread, lower: float) -> Solution:
        means, covariances, horizon = self._plain
        position = point.weights - self._anchor
        case = Product(means, covariances).combine(worst, horizon * position, self._factor)
        found = assessment_of(
            case._replace(member=case.member.over(horizon)), self._model, position, self._kappa
        )
        upper = found.upper + float(self._model.costs(point.weights).sum())
        floors, caps = np.maximum(point.slope_down, 0.0), np.maximum(-point.slope_up, 0.0)
        return Solution(point.weights, lower, upper, found, worst.method, point.multipliers, floors, caps)

    def at_member(self, point: Stationary, member: Array, method: str) -> Iterator[Solution]:
        """The solution that a worst covariance for the point proves, unless a support rules it out."""
        product = member @ point.position
        tilt = product / max(np.sqrt(max(point.position @ product, 0.0)), self._factor * point.level)
        worst = exact_spread(member, point.weights - self._anchor, method)
        if self._within_support(tilt) and self._within_support(worst.spread.tilt):
            yield self._solution(point, worst, self._lower_bound(point, tilt))

    def _within_support(self, tilt: Array) -> bool:
        means, _, horizon = self._plain
        return all(
            support.holds_between(horizon * means.low + move, horizon * means.high + move)
            for support in self._model.supports
            for move in (-self._factor * tilt, self._factor * tilt / self._kappa**2)
        )

    def by_admm(self, covariances: CovarianceBox, guess: Array) -> Iterator[Solution]:
        """Splits [[G, tilt], [tilt', 1]] between the box and the cone; the weights are the border's dual."""
        box, accuracy = covariances.geometry, self._accuracy
        matrix, tilt = box.interior(accuracy), np.zeros(box.size)
        slack = np.zeros((box.size + 1,) * 2)
        weights, lower, pace = guess, -np.inf, 1.0
        for change, length in [(1.0, 40), (1.0, 80), *schedule(box.size)]:
            pace *= change
            # Each round rescales by the weights so far, which are better known each time.
            exposures = box.reduce(weights - self._anchor)
            stretch = row_stretch(exposures)
            size = float(np.linalg.norm(exposures / stretch)) or self._admissible.unit
            volatility = np.sqrt(max(exposures @ matrix @ exposures, 1e-4 * size**2))
            step = pace * box.size * volatility / (STEP * size**2)
            units = np.outer(np.append(stretch, CORNER), np.append(stretch, CORNER))
            saddle = _Saddle(self, covariances, weights, step / (stretch * CORNER) ** 2, units)
            start = bordered(matrix, tilt, 1.0) * units + step * slack / units
            for count, (simple, multiplier) in enumerate(
                islice(splitting.iterate(saddle, start, accuracy), length), 1
            ):
                if saddle.point is None:
                    return
                if count % CHECK_EVERY:
                    continue
                whole, slack, weights = simple / units, multiplier * units / step, saddle.point.weights
                matrix, tilt = whole[:-1, :-1], whole[:-1, -1]
                member, inner_tilt = box.bordered_member(matrix, tilt, accuracy)
                lower = max(lower, self._lower_bound(saddle.point, box.expand_vector(inner_tilt)))
                exposures = box.reduce(weights - self._anchor)
                excess = 4 * (slack[-1, -1] * slack[:-1, :-1] - np.outer(slack[:-1, -1], slack[:-1, -1]))
                bound = np.sqrt(max(box.support(np.outer(exposures, exposures) + excess), 0.0))
                worst = WorstSpread(bound, spread_of(box.expand(member), weights - self._anchor), "ADMM")
                yield self._solution(saddle.point, worst, lower)


STEP = 15.0
CORNER = 1.0


class _Saddle:
    """ADMM's step on the box side: a clip for the matrix, and a small quadratic program for its border."""

    def __init__(
        self, problem: _Problem, covariances: CovarianceBox, start: Array, steps: Array, units: Array
    ) -> None:
        self._box = box = covariances.geometry
        self._problem, self._steps, self._units = problem, steps / 2, units
        self._low, self._high = box.low * units[:-1, :-1], box.high * units[:-1, :-1]
        curvature = problem._factor * box.expand(np.diag(self._steps))
        self._method = ActiveSet(
            problem._admissible, problem._loss, problem._anchor, curvature, curvature, start
        )
        self.point: Stationary | None = None

    def __call__(self, whole: Array) -> Array:
        problem, box, units = self._problem, self._box, self._units[:-1, -1]
        tilt = whole[:-1, -1] / units
        self.point = self._method.minimise(None, problem._accuracy, problem._factor * box.expand_vector(tilt))
        if self.point is not None:
            tilt = tilt + self._steps * box.reduce(self.point.position)
        return bordered(np.clip(whole[:-1, :-1], self._low, self._high), tilt * units, self._units[-1, -1])
