"""The structural model from its definition in docs/mathematics.md, a draw at a time and with whole matrices."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from tests.dense import sum_operator

MEDIANS = np.array([0.05, 0.02, 0.01, 0.02, 0.1, 0.04, 0.01])
SPREADS = np.array([0.7, 1.0, 1.0, 1.2, 1.2, 1.0, 1.0])
POINTS = stats.qmc.Sobol(7, scramble=False).random(64) + 1 / 128
VARIANCES = stats.lognorm.ppf(POINTS, SPREADS, scale=MEDIANS) ** 2


def spans_of(grid, bounds, values):
    """A table of spans, from half-open ranges of places in the grid."""
    start, stop = np.array(bounds).T
    return pd.DataFrame({"start": grid[start].start_time, "end": grid[stop - 1].end_time.normalize(), "value": values})


def totals(cells, bounds):
    return sum_operator(bounds, len(cells)) @ cells


def regular(count, length, first=0):
    return [(first + length * i, first + length * (i + 1)) for i in range(count)]


def simulated(count, per_year=12, seed=0):
    """Positive cells with a trend, a season and noise."""
    years, rng = np.arange(count) / per_year, np.random.default_rng(seed)
    return 100 * np.exp(0.04 * years + 0.15 * np.cos(2 * np.pi * years + 1) + rng.normal(0, 0.03, count))


def parts(years, months_long, on_days):
    """The seven covariances between steps with these middles and lengths."""
    s, t = np.meshgrid(years, years)
    lesser, greater = np.minimum(abs(s), abs(t)) * (s * t > 0), np.maximum(abs(s), abs(t))

    def waves(power):
        return sum(k**power * np.cos(2 * np.pi * k * (s - t)) for k in range(1, 7)) / sum(k**power for k in range(1, 7))

    smooth = waves(-3)
    rough = waves(-2) if on_days else (np.round(12 * (s - t)) % 12 == 0) - 1 / 12
    integrated = lesser**2 * (3 * greater - lesser) / 6
    return np.array([s * t, lesser, integrated, np.diag(1 / months_long), smooth, rough, lesser * (smooth + rough) / 2])


def smoothest(weights, sums, wanted):
    """`weights * u` with the wanted sums, for the `u` whose squared differences are least."""
    steps, rows = np.diff(np.eye(len(weights)), axis=0), sums * weights
    system = np.block([[steps.T @ steps, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    return weights * np.linalg.solve(system, np.append(np.zeros(len(weights)), wanted))[: len(weights)]


class Dense:
    """`bounds` are places among the steps, and `pattern` has each step's total."""

    def __init__(self, covariances, bounds, values, pattern, log, size=None):
        self.pattern, self.log = pattern, log
        sums = sum_operator(bounds, len(pattern))
        means = sums * pattern / (sums @ pattern)[:, None]
        ratio = values / (sums @ pattern)
        self.size = size or np.abs(ratio).mean()
        z = np.log(ratio / self.size) if log else ratio / self.size
        count, self.degrees = len(z), len(z) + 2

        gains, self.covariances, likelihoods = [], [], []
        for variances in VARIANCES:
            prior = np.tensordot(variances, covariances, axes=1)
            # Ordinary kriging: the border makes each step's weights add up to 1, which frees the level.
            with_spans = means @ prior
            system = np.block([[with_spans @ means.T, np.ones((count, 1))], [np.ones(count), 0]])
            right = np.vstack([with_spans, np.ones(len(pattern))])
            gain = np.linalg.solve(system, right)[:count].T
            squares = 3 + z @ np.linalg.solve(system, np.append(z, 0))[:count]
            # This is E @ prior @ E.T for the error E = I - gain @ means, multiplied out so that E is never made.
            half = prior - gain @ with_spans
            gains.append(gain)
            self.covariances.append((half - half @ means.T @ gain.T) * (squares / self.degrees))
            likelihoods.append(-np.linalg.slogdet(system)[1] / 2 - self.degrees / 2 * np.log(squares))
        self.weights = np.exp(likelihoods - np.max(likelihoods))
        self.weights /= self.weights.sum()
        self.centres = np.array(gains) @ z

        gain = np.tensordot(self.weights, gains, axes=1)
        path = gain @ z
        if log:
            path = gain @ (2 * z - np.log(means @ np.exp(path)))
        steps = pattern * self.size * (np.exp(path) if log else path)
        self.steps = steps + smoothest(steps if log else pattern, sums, values - sums @ steps)

    def _of(self, bounds):
        """The unit of each sum's error, each draw's centres, and the weights of each sum's mean."""
        sums = sum_operator(bounds, len(self.pattern))
        means = sums * self.pattern / (sums @ self.pattern)[:, None]
        centres = self.centres @ means.T
        unit = sums @ (self.steps if self.log else self.pattern * self.size)
        return unit, centres - self.weights @ centres, means

    def covariance(self, bounds):
        unit, centres, means = self._of(bounds)
        average = sum(weight * own for weight, own in zip(self.weights, self.covariances, strict=True))
        within = means @ average @ means.T * self.degrees / (self.degrees - 2)
        return (within + (centres.T * self.weights) @ centres) * np.outer(unit, unit)

    def quantiles(self, bounds, q):
        unit, centres, means = self._of(bounds)
        scales = np.sqrt([(means @ own * means).sum(axis=1) for own in self.covariances])

        def excess(x, i):
            return self.weights @ special.stdtr(self.degrees, (x - centres[:, i]) / scales[:, i]) - q

        errors = np.array([optimize.brentq(excess, -50, 50, args=(i,)) for i in range(len(bounds))])
        return totals(self.steps, bounds) + unit * (np.expm1(errors) if self.log else errors)


def on_months(bounds, values, pattern, log, size=None):
    years = (np.arange(len(pattern)) + 0.5 - min(bounds)[0]) / 12
    return Dense(parts(years, np.ones(len(pattern)), on_days=False), bounds, values, pattern, log, size)
