"""One quadratic program solved for many linear parts that differ little, as ADMM needs."""

from collections.abc import Callable

import numpy as np

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.active_set import ActiveSet, Stationary
from wcvar_xl.core.arrays import Array


class RepeatedQuadratic(ActiveSet):
    """While the face stays the same, the solution is linear in the pull. Needs `high` and `low` to be one."""

    _on_same_face: Callable[[Array], Stationary | None] | None = None

    def solve(self, pull: Array, accuracy: Accuracy) -> Stationary | None:
        if self._on_same_face and (point := self._on_same_face(pull)):
            return point
        before = self._state()
        point = self.minimise(None, accuracy, pull)
        kinked = any(self._sides[kink.row] for kink in self._admissible.functions.kinks)
        settled = self._state() == before and not kinked
        self._on_same_face = self._linear_response(point, pull) if point and settled else None
        return point

    def _linear_response(self, base: Stationary, base_pull: Array) -> Callable[[Array], Stationary | None]:
        admissible, moving = self._admissible, self._left < self._right
        free, rows = np.flatnonzero(moving), np.flatnonzero(self._sides)
        normals = admissible.functions.linear[rows]
        inverse = np.linalg.inv(self._system(self._block(free, free), normals[:, free], free))
        response = -inverse[:, : len(free)]
        response[: len(free)] /= self._q_unit
        slopes = np.vstack([self._high[free], normals])
        may_rise, may_fall = (
            ~moving & (base.weights < admissible.upper),
            ~moving & (base.weights > admissible.lower),
        )
        signs = np.where(self._equalities, 0, self._sides)

        def respond(pull: Array) -> Stationary | None:
            change = pull - base_pull
            step = response @ change[free]
            weights, multipliers, turn = base.weights.copy(), base.multipliers.copy(), change + step @ slopes
            weights[free] += step[: len(free)]
            multipliers[rows] += step[len(free) :]
            up, down = base.slope_up + turn, base.slope_down + turn
            faults = (
                (weights < self._left) | (weights > self._right) | may_rise & (up < 0) | may_fall & (down > 0)
            )
            if faults.any() or (signs * multipliers < 0).any() or not admissible.rows_hold(weights):
                return None
            return Stationary(weights, multipliers, weights - self._anchor, 1.0, up, down, base.spread)

        return respond
