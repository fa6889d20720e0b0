"""One test for each misprint that docs/paper.md lists: the right value, and what the printed one gives."""

import cvxpy as cp
import numpy as np
import pytest

from tests.core.problems import Family, best, closed_form, model_of, moments, var
from tests.core.references import KAPPA, between, primal, solved, stress_fits
from wcvar_xl.core.sets.worst_on_ball import worst_blend_on_ball, worst_on_ball

ONE = np.ones(1)


def test_the_best_answer_to_the_worst_returns_is_not_the_optimum():
    """After (14): every held asset has the same stress return, so each alone attains the support function."""
    model = model_of([0.0, 0.0], np.diag([0.01, 0.01]))
    optimum = best(model)
    assert optimum.weights == pytest.approx([0.5, 0.5])
    assert optimum.stress[0] == pytest.approx(optimum.stress.max())
    assert var(model, [1, 0]).value == pytest.approx(2**0.5 * optimum.value)


@pytest.mark.parametrize(("kind", "value"), [("each", 0.33589), ("blend", 0.34479), ("independent", 0.53589)])
def test_the_three_scenario_sets_differ(kind, value):
    model = model_of([[-0.1, 0.1]], [[[0.0025]], [[0.01]]], scenarios=kind)
    assert var(model, [1]).value == pytest.approx(value, abs=5e-6)


def box_support(matrix, centre, half_width):
    return cp.sum(cp.multiply(centre, matrix) + cp.multiply(half_width, cp.abs(matrix)))


def test_equation_21_restored():
    family = Family("box", 0, scale=30.0)
    block, weights = cp.Variable((6, 6), PSD=True), cp.Variable(5, nonneg=True)
    risk = KAPPA / 2 * (box_support(block[:5, :5], family.cov, family.spread) + block[5, 5])
    goal = cp.Minimize(risk + box_support(-weights, family.mean, 0.1 * family.sizes))
    expected = solved(cp.Problem(goal, [block[:5, 5] == weights, cp.sum(weights) == 1]))
    assert best(family.model()).value == pytest.approx(expected, rel=3e-6)


def test_equation_24_restored():
    family = Family("second", 0, scale=30.0)
    mean, width = family.mean[:, None], 0.1 * family.sizes[:, None]
    centre = np.block([[family.cov + mean @ mean.T, mean], [mean.T, 1.0]])
    half_width = np.block([[family.spread, width], [width.T, 0.0]])
    m, weights = cp.Variable((6, 6), PSD=True), cp.Variable((5, 1), nonneg=True)
    loss, tau = cp.Variable((1, 1)), cp.Variable(nonneg=True)
    rules = [
        box_support(m, centre, half_width) <= 0.05 * tau,
        m + cp.bmat([[np.zeros((5, 5)), weights], [weights.T, 2 * loss - tau]]) >> 0,
        cp.sum(weights) == 1,
    ]
    assert best(family.model()).value == pytest.approx(solved(cp.Problem(cp.Minimize(loss), rules)), rel=3e-6)


@pytest.mark.parametrize("method", ["exact", "bound"])
@pytest.mark.parametrize("error", [{"loadings_shifts": np.full((1, 1, 1), 0.5)}, {"loadings_left": 0.5}])
def test_uncertain_loadings_carry_kappa(method, error):
    """(26), (28), (30): a loading of 1 +- 0.5 on a factor with volatility 10%."""
    model = model_of([0.0], [[0.01]], loadings=np.ones((1, 1)), loadings_method=method, **error)
    assert var(model, [1]).value == pytest.approx(KAPPA * 0.15)


def lemma_1(c, d, e):
    scales, (rows, columns) = cp.Variable(3), c.shape
    d, e = d[:, None], e[:, None]
    block = [
        [scales[0] * np.eye(rows), c, d],
        [c.T, scales[1] * np.eye(columns), e],
        [d.T, e.T, scales[2] * np.eye(1)],
    ]
    return solved(cp.Problem(cp.Minimize(cp.sum(scales) / 2), [cp.bmat(block) >> 0]))


def test_lemma_1_as_printed_understates_the_risk():
    assert lemma_1(np.eye(1), ONE, ONE) == pytest.approx(1.5)
    assert worst_on_ball(np.eye(1), ONE, ONE)[0] == pytest.approx(3.0)
    assert worst_blend_on_ball(np.eye(1), ONE, ONE)[0] == pytest.approx(3.0)


def test_lemma_1_with_e_negated_is_a_bound_that_can_be_loose():
    assert worst_on_ball(np.eye(1), ONE, -ONE)[0] == pytest.approx(1.0)
    assert worst_blend_on_ball(np.eye(1), ONE, -ONE)[0] == pytest.approx(1.5)
    for rng in map(np.random.default_rng, range(10)):
        c, d, e = rng.normal(size=(3, 2)), rng.normal(size=3), rng.normal(size=2)
        assert worst_blend_on_ball(c, d, e)[0] == pytest.approx(lemma_1(c, d, -e), rel=1e-6)


def test_a_box_support_is_measured_from_the_mean():
    """(31) to (33)."""

    def printed(mean, cov, x):
        return [mean == 0.1, cov == 0.01, x >= -1, x <= 0.115, mean - x <= 19 * 0.115]

    assert primal(ONE, 1, printed) == pytest.approx(0.336, abs=5e-4)
    model = model_of([0.1], [[0.01]], support_low=-1.0, support_high=0.115)
    assert var(model, [1]).value == pytest.approx(0.185, rel=2e-6)


@pytest.mark.parametrize(("radius", "value"), [(0.2, 0.2), (5.0, KAPPA * 0.1)])
def test_an_ellipsoid_support_never_raises_the_var(radius, value):
    """(34)."""
    model = model_of([0.0], [[0.01]], support_center=np.zeros(1), support_shape=np.array([[radius**2]]))
    assert var(model, [1]).value == pytest.approx(value, rel=2e-6)


def test_only_the_condition_number_is_free_of_units():
    """4.3: with unit variances and correlation r, the eigenvalues are 1 - r and 1 + r."""

    def worst_correlation(unit, **limit):
        model = model_of([0, 0], unit * np.eye(2), unit * np.array([[1, 0.9], [0.9, 1]]), **limit)
        return var(model, [1, 1]).worst_cov[0, 1] / unit

    for unit in (1.0, 1e-4):
        assert worst_correlation(unit, max_condition=3.0) == pytest.approx(0.5, abs=1e-5)
    assert worst_correlation(1.0, max_eigenvalue=1.5) == pytest.approx(0.5, abs=1e-5)
    assert worst_correlation(1e-4, max_eigenvalue=1.5) == pytest.approx(0.9, abs=1e-5)


def test_a_profile_caps_each_var():
    """Theorem 10 as printed is met by the riskiest portfolio, whose VaR breaks the limit."""
    mean, cov, riskiest = np.array([0.01, 0.05]), np.diag([0.0025, 0.04]), np.array([0.0, 1.0])
    result = best(model_of(mean, cov), objective="return", profile=((0.01, 1.0), (0.05, 0.5)))
    assert closed_form(result.weights, mean, cov, 99**0.5) == pytest.approx(1.0, rel=2e-6)
    assert closed_form(result.weights, mean, cov) < 0.5
    stress = cp.Variable(2)
    printed = [stress_fits(cov, stress - mean), *between(stress @ riskiest, -0.6, 0.1)]
    assert solved(cp.Problem(cp.Minimize(0), printed)) == 0
    assert closed_form(riskiest, mean, cov) > 0.5


@pytest.mark.parametrize("seed", range(5))
def test_errors_of_ten_percent_cannot_double_the_var(seed):
    """Section 5: the variance rises by about 10%, so the volatility by about 5%, and the mean falls to 0."""
    mean, cov = moments(np.random.default_rng(seed), 13, rows=261)
    nominal, uncertain = best(model_of(mean / 4, cov)), model_of(mean / 4, cov, cov_error=0.1, mean_error=1.0)
    robust, exposed = best(uncertain).value, var(uncertain, nominal.weights).value
    assert 1.04 * nominal.value < robust <= exposed < 1.1 * nominal.value
