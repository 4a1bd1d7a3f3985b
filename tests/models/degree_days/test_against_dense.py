"""The model of docs/papers.md, written out with a matrix over all days and a loop over the candidates."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import pdcal
from pdcal.models.degree_days.search import (
    NOISE_CHANCES,
    NOISES,
    NOISES_WITH_A_PATTERN,
    STEADY_SHARE,
    WEEKLY_CYCLE,
    WEEKLY_CYCLE_OVER_SIGMA,
)
from tests.models.degree_days.simulated import DAYS, TEMPERATURE, bills_over, use

COUNT = 365
SPANS = [(0, 40), (40, 75), (75, 120), (150, 190), (180, 230), (230, 262), (262, 300), (300, 333), (333, 365)]
J = np.array([(np.arange(COUNT) >= start) & (np.arange(COUNT) < stop) for start, stop in SPANS], dtype=float)
MONTHS = pd.get_dummies(DAYS[:COUNT].month).to_numpy(dtype=float).T
LAG = np.abs(np.subtract.outer(np.arange(COUNT), np.arange(COUNT)))
DEGREES = TEMPERATURE.to_numpy()[:COUNT]
TERMS = np.column_stack([np.ones(COUNT), (14 - DEGREES).clip(0), (DEGREES - 20).clip(0)])
CLOSE = {"rtol": 1e-7}  # both are exact but for rounding


def regress(y, pattern, size, rho, white, terms):
    x, scale = TERMS[:, terms] * pattern[:, None], pattern * size
    days = ((1 - white) * rho**LAG + white * (LAG == 0)) * np.outer(scale, scale)
    covariance = J @ days @ J.T
    precision = np.linalg.inv(covariance)
    information, gain = x.T @ J.T @ precision @ J @ x, days @ J.T @ precision
    beta = np.linalg.solve(information, x.T @ J.T @ precision @ y)
    residuals, exposure = y - J @ x @ beta, x - gain @ J @ x
    squares = residuals @ precision @ residuals
    noise, mean = squares / (len(y) - len(terms)), x @ beta + gain @ residuals
    errors = noise * (days - gain @ J @ days + exposure @ np.linalg.solve(information, exposure.T))
    return SimpleNamespace(**locals())


def candidates(y, pattern, size, noises):
    """The fits whose slopes are positive, and their probabilities."""
    fits, log_weights = [], []
    for noise, terms in product(range(len(noises)), ([0], [0, 1], [0, 2], [0, 1, 2])):
        own, alone = (regress(y, pattern, size, *noises[noise], chosen) for chosen in (terms, [0]))
        if (own.beta[1:] > 0).all():
            deviance = np.linalg.slogdet(own.covariance)[1] + np.log(alone.information[0, 0])
            deviance += (len(y) - 1) * np.log(alone.squares) + (len(terms) - 1) * np.log(len(y))
            deviance += (len(y) - len(terms)) * np.log(own.squares / alone.squares)
            fits.append(own)
            log_weights.append(np.log(NOISE_CHANCES[noise]) - deviance / 2)
    return fits, softmax(log_weights)


@pytest.fixture(params=["working days", "no pattern"])
def case(request):
    has_pattern = request.param == "working days"
    pattern = pd.Series(np.array([2, 2, 2, 2, 2, 1, 0.0])[DAYS.day_of_week] if has_pattern else 1.0, DAYS)
    frame = bills_over(use(cooling=1.5, noise=0.15) * pattern, SPANS)
    model = pdcal.DegreeDays(TEMPERATURE, 14, 20)
    fit = frame.calendarize(values="use", overlap="same").fit(
        "M", method=model, pattern=pattern if has_pattern else None, incomplete="estimate"
    )
    noises = NOISES_WITH_A_PATTERN if has_pattern else NOISES
    y, pattern = frame["use"].to_numpy(), pattern.to_numpy()[:COUNT]
    firsts, chances = candidates(y, pattern, 1.0, noises[:1])
    first, average = firsts[chances.argmax()], y.sum() / (J @ pattern).sum()
    size = STEADY_SHARE + (1 - STEADY_SHARE) * TERMS[:, first.terms] @ first.beta / average
    fits, chances = candidates(y, pattern, size, noises)
    of_terms = [chances[[other.terms == own.terms for other in fits]].sum() for own in fits]
    return SimpleNamespace(best=fits[np.lexsort((chances, of_terms))[-1]], **locals())


def test_estimates_and_params(case):
    best, params = case.best, case.fit.params.iloc[0]
    assert_allclose(case.fit.table()["estimate"], MONTHS @ best.mean, **CLOSE)
    assert_allclose(params[["base_load", "heating", "cooling"]].astype(float), best.beta, **CLOSE)
    assert_allclose([params["rho"], params["sigma"]], [best.rho, np.sqrt(best.noise)], **CLOSE)
    days = J.sum(axis=1)
    mean, left = case.y.sum() / days.sum(), np.average((best.residuals / days) ** 2, weights=days)
    assert_allclose(params["r2"], 1 - left / np.average((case.y / days - mean) ** 2, weights=days), **CLOSE)
    assert_allclose(params["cv_rmse"], np.sqrt(left * 9 / (9 - 3)) / mean, **CLOSE)


def test_errors_average_over_the_candidates(case):
    expected = np.zeros((COUNT, COUNT))
    for own, chance in zip(case.fits, case.chances, strict=True):
        expected += chance * (own.errors + np.outer(own.mean - case.best.mean, own.mean - case.best.mean))
        if not case.has_pattern:
            alike = np.array([other.rho == own.rho for other in case.fits])
            noise = np.average([other.noise for other in case.fits], weights=case.chances * alike)
            size = min(WEEKLY_CYCLE * case.average, WEEKLY_CYCLE_OVER_SIGMA * np.sqrt(noise))
            left = (np.eye(COUNT) - own.gain @ J) * own.scale * size
            expected += chance * left @ np.where(LAG % 7 == 0, 1, -1 / 6) @ left.T
    expected = MONTHS @ expected @ MONTHS.T
    assert_allclose(case.fit.table()["std_error"], np.sqrt(np.diag(expected)), **CLOSE)
    assert_allclose(case.fit.covariance(), expected, atol=1e-7 * expected.max())


def test_residuals_are_one_step_errors(case):
    expected = np.linalg.solve(np.linalg.cholesky(case.best.covariance * case.best.noise), case.best.residuals)
    assert_allclose(case.fit.diagnostics().residuals, expected, **CLOSE)
