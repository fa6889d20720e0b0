"""A set of one period's moments, with every member's mean and covariance multiplied by the horizon."""

import math
from collections.abc import Callable, Sequence

from wcvar_xl.core.accuracy import Accuracy
from wcvar_xl.core.arrays import Array
from wcvar_xl.core.conic import Expression, Program
from wcvar_xl.core.sets.base import Member, MomentSet, WorstCase


class OverHorizon(MomentSet):
    def __init__(self, one_period: MomentSet, periods: float) -> None:
        self._one_period, self._periods, self._root = one_period, periods, math.sqrt(periods)
        self.sizes = self._root * one_period.sizes

    def worst_case(self, a: Array, p: Array, kappa: float, accuracy: Accuracy) -> WorstCase:
        worst = self._one_period.worst_case(self._root * a, self._periods * p, kappa, accuracy)
        return worst._replace(member=worst.member.over(self._periods))

    def calmest_case(self, a: Array, kappa: float, accuracy: Accuracy) -> WorstCase:
        worst = self._one_period.calmest_case(self._periods * a, kappa / self._root, accuracy)
        return worst._replace(member=worst.member.over(self._periods))

    def for_long_positions(self) -> MomentSet:
        return OverHorizon(self._one_period.for_long_positions(), self._periods)

    def form(
        self, program: Program, a: Expression, p: Expression, kappa: float, cuts: Sequence[Array]
    ) -> tuple[Expression, Callable[[], Member]]:
        value, member = self._one_period.form(program, self._root * a, self._periods * p, kappa, cuts)
        return value, lambda: member().over(self._periods)
