"""How well a regression fits its spans."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from pdcal.core.arrays import Floats, group_sums
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import RESIDUALS
from pdcal.core.totals import Totals
from pdcal.models.errors import noise_variance
from pdcal.models.grid_posterior import GridPosterior

_VALUES_AT_ONCE = 2_000_000


def goodness_of_fit(spans: Totals, misses: Floats, coefficients: int) -> dict[str, Floats]:
    """R squared and CV(RMSE) as in ASHRAE Guideline 14, given each span's total less the regression line's.

    CV(RMSE) is a share of the mean span, and not a percentage. Each is NaN where it would divide by 0.
    """
    counts = np.bincount(spans.series)

    def summed(values: Floats) -> Floats:
        return group_sums(values, spans.series, len(counts))

    mean = summed(spans.values) / counts[:, np.newaxis]
    unexplained, spread = summed(misses**2), summed((spans.values - mean[spans.series]) ** 2)
    varies = spread > 1e-24 * summed(spans.values**2)  # by more than the rounding of the mean
    return {
        "r2": 1 - unexplained / np.where(varies, spread, np.nan),
        "cv_rmse": np.sqrt(noise_variance(unexplained, counts - coefficients)) / np.where(mean, np.abs(mean), np.nan),
    }


def require_few_residuals(count: int) -> None:
    if count > RESIDUALS:
        raise CalendarizeError(
            f"diagnostics() would check {count:,} values, and the limit is {RESIDUALS:,}. Fit a shorter stretch of "
            "the series."
        )


def one_step_errors(posterior: GridPosterior) -> Floats:
    """The standardised error of predicting each span's residual from those of the spans that end before it.

    They come in the order of the spans' ends. The data are one column of one series.
    This takes a dense matrix with a row for each span.
    """
    count, system = len(posterior.spans), posterior.system
    require_few_residuals(count)
    batches = np.array_split(np.arange(count), min(1 + count * system.factors.size // _VALUES_AT_ONCE, count))
    units = (np.equal.outer(np.arange(count), batch).astype(float) for batch in batches)
    precision = np.hstack([system.solve_with_multipliers(columns)[1] for columns in units])
    # With the latest span first, each row of the precision's factor holds one span and those before it.
    latest_first = posterior.spans.stop.argsort(kind="stable")[::-1]
    factor = linalg.cholesky(precision[np.ix_(latest_first, latest_first)])
    errors: Floats = (factor @ posterior.gls.residuals[latest_first, 0])[::-1]
    return errors / np.sqrt(max(posterior.noise[0, 0], 1e-300))
