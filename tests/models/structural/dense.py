"""The structural model from its definition in docs/papers.md, on months and with whole matrices.

Every kind and set of events is solved afresh by ordinary kriging. The covariances are integrated numerically.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, special

import pdcal
from tests.dense import sum_operator

KINDS = pd.read_csv(Path(pdcal.__file__).parent / "models/structural/kinds.csv", comment="#")
EVENTS_A_YEAR = {"logs": (0.004, 0.01, 0.04), "levels": (0.004, 0.004, 0.04), "signed": (0.6, 0.03, 0.1)}
"""One-offs, shifts and peaks."""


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


def parts(count):
    """The covariances between months, by part."""
    lags, (nodes, weights) = np.arange(count), np.polynomial.legendre.leggauss(20)
    nodes, weights = (nodes + 1) / 2, weights * (1 - nodes) / 4  # two months' days lie apart by a triangle

    def between_months(k):
        return sum(k(np.abs(lags[:, None] + side * nodes) / 12) @ weights for side in (-1, 1))

    def waves(power, months):
        """The sum of cos(2 pi n h) / n**power over all n."""
        n = np.arange(1, 13)
        return np.cos(2 * np.pi * np.outer(months, n) / 12) @ special.zeta(power, n / 12) / 12**power

    def season(running_total):
        """From the covariance of the season's running total."""
        return 144 * (2 * running_total(lags) - running_total(np.abs(lags - 1)) - running_total(lags + 1))

    by_lag = [
        between_months(lambda h: -(h**2) / 2),
        between_months(lambda h: -25 * (h / 5 - 1 + np.exp(-h / 5))),
        between_months(lambda h: -h / 2),
        between_months(lambda h: np.exp(-4 * h)),
        lags == 0,
        season(lambda m: waves(6, m) / special.zeta(4) / (2 * np.pi) ** 2),
        (lags % 12 == 0) - 1 / 12,
        season(lambda m: (waves(4, m) / special.zeta(2) + waves(2, m) / 6) / (2 * np.pi) ** 2 * np.exp(-m / 36)),
    ]
    return np.array([linalg.toeplitz(1.0 * each) for each in by_lag])


def events(bounds, count):
    """As (sort, years, shape by month)."""
    month, knots = np.arange(count), np.unique(bounds)
    covered = [(a, b) for a, b in pairwise(knots) if any(c <= a and b <= d for c, d in bounds)]
    found = [(0, (b - a) / 12, (month >= a) & (month < b)) for a, b in covered]
    for (a, b), (c, d) in pairwise(covered):
        found.append((1, (b - a + d - c) / 24, (month >= b) / 2 + (month >= c) / 2))
    short = [(a, b) for a, b in covered if b - a <= 6]
    return found + [(2, (b - a) / 12, (month - a) % 12 < b - a) for a, b in short if b > short[-1][1] - 12]


class Kriging:
    """One prior covariance of the months for each kind, and a free level."""

    def __init__(self, priors, log_prior, means, z):
        self.priors, self.log_prior, self.means, self.z = priors, log_prior, means, z
        count = len(z)
        system = np.ones((len(priors), count + 1, count + 1))
        system[:, :count, :count], system[:, count, count] = means @ priors @ means.T, 0
        inverse = np.linalg.inv(system)
        self.precision = inverse[:, :count, :count]
        self.gain = priors @ means.T @ self.precision + inverse[:, count:, :count]
        self.squares, self.degrees = 4 + self.precision @ z @ z, count + 3
        self.log_weights = log_prior - np.linalg.slogdet(system)[1] / 2 - self.degrees / 2 * np.log(self.squares)

    def residual(self, shape):
        """An event's estimated size, and its precision, by kind."""
        effect = self.means @ shape
        curvature = np.maximum(self.precision @ effect @ effect, 1e-6)
        return self.precision @ self.z @ effect / curvature, curvature

    def with_event(self, event, family, is_first):
        sort, years, shape = event
        usual = 0.4**2 / (1 if sort == 1 else years)
        variance = usual + self.residual(shape)[0] ** 2
        log_odds = np.log(max(EVENTS_A_YEAR[family][sort], 0 if is_first else 0.15) * years * np.sqrt(usual / variance))
        priors = self.priors + variance[:, None, None] * np.outer(shape, shape)
        return Kriging(priors, self.log_prior + log_odds, self.means, self.z)

    def calls_for(self, event):
        kind, changes = self.log_weights.argmax(), np.sort(np.abs(np.diff(self.z)))
        size, curvature = (each[kind] for each in self.residual(event[2]))
        explained = size**2 * curvature
        is_surprising = explained * (self.degrees - 1) > 3.5**2 * (self.squares[kind] - explained)
        return curvature > 1e-6 and (is_surprising or abs(size) > max(0.3, 5 * changes[(len(changes) - 1) // 3]))


def all_sets(none, left, family):
    """No event; each one; and then, while it is called for, the most promising with each other."""
    sets, last, best = [none], none, special.logsumexp(none.log_weights)
    for _ in range(min(8, len(none.z) - 1)):
        if not any(map(last.calls_for, left)):
            break
        tried = [last.with_event(event, family, last is none) for event in left]
        sets += tried
        evidence = special.logsumexp([each.log_weights for each in tried])
        if evidence <= best - 9:
            break
        promise = [np.exp(each.log_weights - evidence) @ (last.squares / each.squares - 1) for each in tried]
        chosen = np.argmax(promise * (1 + np.arange(len(left)) / 500))
        last, best, left = tried[chosen], max(best, evidence), left[:chosen] + left[chosen + 1 :]
    return sets


class Variant:
    """`pattern` has a weight for each month."""

    def __init__(self, bounds, ratios, pattern, family):
        sums, in_logs = sum_operator(bounds, len(pattern)), family == "logs"
        priors = np.tensordot(KINDS.iloc[:, :8].to_numpy() ** 2, parts(len(pattern)), axes=1)
        forward, back = (np.log, np.exp) if in_logs else (np.positive, np.positive)
        z = forward(ratios)
        for _ in range(2):
            none = Kriging(priors, np.log(KINDS[family].to_numpy()), sums / sums.sum(axis=1, keepdims=True), z)
            self.sets = all_sets(none, events(bounds, len(pattern)), family)
            self.log_evidence = special.logsumexp([each.log_weights for each in self.sets])
            path = sum(np.exp(each.log_weights - self.log_evidence) @ (each.gain @ z) for each in self.sets)
            shortfall = forward(ratios) - forward(sums @ (pattern * back(path)) / (sums @ pattern))
            if np.abs(shortfall).max() <= 0.005:
                break
            z = z + shortfall
        self.ratios = back(path + shortfall @ sums / np.maximum(sums.sum(axis=0), 1))

    def covariance(self):
        """Between the months' errors, where no event was tried."""
        (none,) = self.sets
        errors = np.eye(none.priors.shape[1]) - none.gain @ none.means
        weights = np.exp(none.log_weights - self.log_evidence) * none.squares / (none.degrees - 2)
        return 1.3 * np.tensordot(weights, errors @ none.priors @ errors.swapaxes(1, 2), axes=1)


def smoothest(weights, sums, wanted):
    """`weights * u` with the wanted sums, for the `u` whose squared differences are least."""
    steps, rows = np.diff(np.eye(len(weights)), axis=0), sums * weights
    system = np.block([[steps.T @ steps, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    return weights * np.linalg.solve(system, np.append(np.zeros(len(weights)), wanted))[: len(weights)]


def on_months(bounds, values, pattern, families, days=None):
    """The months, the unit, and the variants. With `days`, longer months may hold more."""
    sums = sum_operator(bounds, len(pattern))
    sizes = np.abs(values / (sums @ pattern))
    unit, months, log_weights, variants = max(np.median(sizes), sizes.mean() / 20), [], [], []
    for lengths, odds in [(1, 1)] if days is None else [(1, 1), (days * 12 / 365.25, 5)]:
        own = pattern * lengths
        ratios = values / (sums @ own) / unit
        for family in families:
            variants.append(Variant(bounds, ratios, own, family))
            slopes = (sums @ own) / (sums @ pattern) * (ratios if family == "logs" else 1)
            months.append(variants[-1].ratios * own * unit)
            log_weights.append(variants[-1].log_evidence + np.log(odds) - np.log(slopes).sum() * (1 - 1 / len(values)))
    months = special.softmax(log_weights) @ months
    return months + smoothest(pattern, sums, values - sums @ months), unit, variants
