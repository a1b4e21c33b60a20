"""The ensemble as docs/models/ensemble.md defines it, in that page's symbols.

It uses nothing of the package but the table of the leaders, and makes no attempt to be fast.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

LEADERS = Path(__file__).parents[2] / "harness" / "models" / "ensemble" / "leaders.csv"
ODDS = {"typical": 1, "catch_up": 1, "own": 0.1, "stalled": 0.05}
TYPICAL, CATCH_UP, OWN, STALLED = range(4)
FACTORS = np.geomspace(0.05, 20, 21)


class Origin(NamedTuple):
    """What is known after a year's correction. `theta` and `trends` have a row a member."""

    theta: np.ndarray
    P: np.ndarray
    trends: np.ndarray
    excess: np.ndarray


class Outcome(NamedTuple):
    """The members' `curves`, `h` steps from the origin `t`, and the log rates `y` that followed."""

    t: int
    h: int
    curves: np.ndarray
    y: np.ndarray
    shift: np.ndarray
    noise: np.ndarray


def ramp(u, start, end):
    return np.interp(u, *zip(start, end))


def root(covariance):
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 0.001 * values.max()
    return vectors[:, kept] * np.sqrt(values[kept])


def nearness(rows, columns, bandwidth):
    return np.exp(-np.subtract.outer(rows, columns) ** 2 / (2 * bandwidth**2))


def G(rows, columns, bandwidth):
    near = nearness(rows, columns, bandwidth)
    return near / near.sum(axis=1, keepdims=True)


def block_diagonal(*blocks):
    zeros = [[np.zeros((len(row), len(column))) for column in blocks] for row in blocks]
    for place, block in enumerate(blocks):
        zeros[place][place] = block
    return np.block(zeros)


@functools.cache
def poisson_table():
    """Logs of expected deaths, and the bias M and variance W of a log rate at each."""
    expected, counts = np.geomspace(0.001, 200, 400), np.arange(1, 400)
    chances = np.cumprod(expected[:, None] / counts, axis=1)
    chances /= chances.sum(axis=1, keepdims=True)
    mean = chances @ np.log(counts)
    return np.log(expected), mean - np.log(expected), chances @ np.log(counts) ** 2 - mean**2


def shift_and_noise(E, f):
    expected = np.maximum(E * np.exp(np.minimum(f, 5)), 0.001)
    logs, biases, variances = poisson_table()
    M = np.where(expected < 200, np.interp(np.log(expected), logs, biases), -1 / (2 * expected))
    W = np.where(expected < 200, np.interp(np.log(expected), logs, variances), 1 / expected)
    shift = M * E / (E + 20)
    return shift, W + (M - shift) ** 2


def leaders(sex, year, ages, widths):
    """Their log rates in the groups that start at `ages`."""
    if year > 2020:
        earlier, last = (leaders(sex, each, ages, widths) for each in (2000, 2020))
        return last + (year - 2020) * (last - earlier) / 20
    header, *rows = (line for line in LEADERS.read_text().splitlines() if not line.startswith("#"))
    row = next(row for row in rows if row.startswith(f"{sex},{year},"))
    starts, logs = (np.array(line.split(",")[2:], float) for line in (header, row))
    middles = (starts + np.append(starts[1:], 100) - 1) / 2
    m = np.exp(np.append(logs[0], np.interp(np.arange(1, 100), middles[1:], logs[1:])))
    alive = np.exp(m / 2 - np.cumsum(m))
    groups = map(slice, ages, ages + widths)
    return np.log([alive[group] @ m[group] / alive[group].sum() for group in groups])


class PlainEnsemble:
    """`deaths` and `exposures` are ages x years, and 0 in an empty cell."""

    def __init__(self, ages, years, deaths, exposures, year_weights, sex, open_ended):
        self.step = years[1] - years[0]
        self.years, self.w = years[-40:], year_weights[-40:]
        self.D, self.E = deaths.T[-40:], exposures.T[-40:]
        self.ages, self.widths = ages, np.append(np.diff(ages), ages[-1] - ages[-2])
        self.x = ages + (self.widths - 1) / 2
        self.sex, self.open_ended = sex, open_ended
        self.young = 1 + 0.6 * np.exp(-((self.x / 22) ** 2))
        self.adult = 1 / (1 + np.exp((20 - self.x) / 5))
        self.old = ramp(self.x, (85, 1), (115, 0.3))
        self.ordinary = self.K(0.01, 80)
        self.F, self.Q, self.H, self.first_P = self.state_space()
        self.origins = list(self.filtered())
        self.record = list(self.outcomes())
        self.weights = self.members_weights()

    def K(self, sd, length, profile=1):
        u = self.x + 8 * np.log(1 + self.x)
        r = np.sqrt(5) * np.abs(np.subtract.outer(u, u)) / length
        return sd**2 * np.outer(profile, profile) * (1 + r + r**2 / 3) * np.exp(-r)

    def state_space(self):
        K, step, A = self.K, self.step, self.x.size
        B = root(K(0.001, 200, self.young * self.old))
        C = root(K(0.007, 20, self.young * self.old))
        I_a, I_b, I_c = np.eye(A), np.eye(B.shape[1]), np.eye(C.shape[1])
        cohorts = A if step == 1 and np.all(self.widths == 1) else 0
        Gamma = (K(0.018, 6, self.adult) + np.diag(0.002 * self.adult) ** 2)[:cohorts, :cohorts]

        F = block_diagonal(I_a, 0.98 * np.eye(cohorts, k=-1), I_b, 0.85**step * I_c)
        F[:A, A + cohorts :] = step * np.hstack([B, C])
        of_level = step * (K(0.016, 80, self.young) + K(0.012, 4, self.young))
        Q = block_diagonal(of_level, Gamma, 0.07**2 * step * I_b, (1 - 0.85 ** (2 * step)) * I_c)
        H = np.hstack([I_a, I_a[:, :cohorts], 0 * B, 0 * C])

        delta = np.full(A, 0.01)
        delta[[0, -1]] = np.where(self.x[[0, -1]] < 105, 0.3, 0.01)
        P_a = K(0.7, 60) + K(0.2, 12, self.young) + np.diag(delta) ** 2
        return F, Q, H, block_diagonal(P_a, 20 * Gamma, I_b, I_c)

    def first_level(self):
        rates = 0.02 * np.exp(-3 * self.x) + 0.0005 + 1 / (1.2 + np.exp(9.7 - 0.095 * self.x))
        first = np.flatnonzero(self.D.any(axis=1))[:3]
        return np.log(rates * self.D[first].sum() / (self.E[first] * rates).sum())

    def stepped(self, theta, trends):
        theta = theta @ self.F.T
        theta[:, : self.x.size] += self.step * trends
        return theta

    def filtered(self):
        H, A = self.H, self.x.size
        X = 4 * self.ordinary + self.K(0.01, 15, self.young)
        theta, P = np.zeros((len(ODDS), len(self.F))), self.first_P
        theta[:, :A] = self.first_level()
        omega, kappa, shock_years, last = 1, 0, 0, None
        for t, (D, E, w) in enumerate(zip(self.D, self.E, self.w)):
            if shock_years >= 6:
                theta = theta + np.pad(last.excess, (0, len(P) - A))
                kappa, shock_years = 0, 0
            if last:
                theta, P = self.stepped(theta, last.trends), self.F @ P @ self.F.T + self.Q

            f = H @ theta[TYPICAL]
            expected = np.maximum(E * np.exp(f), 1e-9)
            mu = expected * (D + 10) / (expected + 10)
            eta = np.log(mu / expected) + D / mu - 1
            R = np.diag(1 / mu + 0.003**2) + self.ordinary

            Z = mu @ eta / np.sqrt(mu @ (H @ P @ H.T + R) @ mu) if w > 0 else 0
            limit = omega * (1 + 0.5 / (1 + kappa))
            kappa = 16 * (max(Z / limit, 1) ** 2 - 1)
            omega = np.sqrt(max(0.9 * omega**2 + 0.1 * min(Z**2, 4 * omega**2), 0.25))
            shock_years = shock_years + self.step if kappa > 0 else 0

            excess = np.zeros(A)
            if w > 0:
                S = H @ P @ H.T + (R + kappa * X) / w
                excess = kappa * X @ np.linalg.solve(S, eta)
                gain = np.linalg.solve(S, H @ P).T
                theta = theta + (f + eta - theta @ H.T) @ gain.T
                P = P - gain @ H @ P
            last = Origin(theta, P, self.trends(t, theta @ H.T, last), excess)
            yield last

    def trends(self, t, curves, last):
        x, step = self.x, self.step
        taper = np.where(x < 50, 1, ramp(curves[TYPICAL], (np.log(0.06), 1), (np.log(0.6), 0)))
        typical = -taper * ramp(x, (5, 0.036), (25, 0.0145))
        stalled = -taper * ramp(x, (5, 0.015), (25, 0.003))
        catch_up = typical - 0.02 * self.gap(curves[CATCH_UP], self.years[t])
        own, k = typical, step * (t - np.argmax(self.D.any(axis=1)))
        if k > 0:
            alpha = min(step / min(5 + k, 20), 1)
            change = G(x, x, 10) @ (curves[OWN] - self.H @ last.theta[OWN]) / step
            own = (1 - alpha) * last.trends[OWN] + alpha * change
        return np.array([typical, catch_up, own, stalled])

    def gap(self, curve, year):
        measured = self.ages + self.widths <= 100
        measured[-1] &= not self.open_ended
        if year < 1900 or not measured.any():
            return 0
        L = leaders(self.sex, year, self.ages[measured], self.widths[measured])
        return np.clip(G(self.x, self.x[measured], 10) @ (curve[measured] - L), 0, 1)

    def curves_ahead(self, t, horizon):
        """Each step from the origin `t`, and the members' curves in it."""
        theta, _, trends, _ = self.origins[t]
        for h in range(1, horizon + 1):
            kept = 0.98 ** (self.step * (h - 1))
            theta = self.stepped(theta, trends[TYPICAL] + kept * (trends - trends[TYPICAL]))
            yield h, theta @ self.H.T

    def mean(self, of_members):
        return np.sum(self.weights * of_members, axis=0)

    def y_hat(self, t, h, curves):
        return self.mean(curves) + self.origins[t].excess / (self.step * h + 1)

    def outcomes(self):
        """The page counts the years from 1, and this program from 0."""
        T = self.years.size
        for t in range(min(7, T // 2 + 1) - 1, T - 1):
            for h, curves in self.curves_ahead(t, min(10, T - 1 - t)):
                D, E = self.D[t + h], self.E[t + h]
                y = np.log(np.divide(D, E, out=np.ones_like(D), where=D > 0))
                yield Outcome(t, h, curves, y, *shift_and_noise(E, curves.mean(axis=0)))

    def rho(self, half_life, t):
        years_ago = self.years[-1] - self.years[t]
        return (self.D[t] > 0) * self.w[t] * 0.5 ** (years_ago / half_life)

    def members_weights(self):
        loss = np.full((len(ODDS), self.x.size), 1e-12)
        for t, h, curves, y, shift, _ in self.record:
            errors = curves + shift - (y - self.origins[t + h].excess)
            loss += self.rho(5, t + h) * errors**2
        smoothed = np.log(loss / loss.mean(axis=0)) @ G(self.ages, self.ages, 40).T
        credibility = ramp(np.sum(self.D > 0) / np.sum(self.E > 0), (0.5, 0), (0.75, 1))
        odds = np.array(list(ODDS.values()))[:, None] * np.exp(-8 * credibility * smoothed)
        return odds / odds.sum(axis=0)

    def factor(self, h, V):
        J = np.zeros((FACTORS.size, self.x.size))
        for t, _, curves, y, shift, noise in (each for each in self.record if each.h == h):
            error, U = self.y_hat(t, h, curves) + shift - y, np.outer(FACTORS, V) + noise
            J += self.rho(12, t + h) * (5 * np.log(U) - 5.5 * np.log(U + error**2 / 8.5))
        log_prior = -((np.log(FACTORS / 0.7) / 0.5) ** 2) / 2
        log_posterior = 0.3 / h * J @ nearness(self.ages, self.ages, 10) + log_prior[:, None]
        posterior = np.exp(log_posterior - log_posterior.max(axis=0))
        return np.exp(np.log(FACTORS) @ posterior / posterior.sum(axis=0))

    def latest_exposures(self):
        known = self.E.any(axis=0)
        latest = [of_age[of_age > 0][-1] for of_age in self.E.T[known]]
        latest = np.interp(self.ages, self.ages[known], latest)
        if np.any(self.widths > 1):
            return latest
        return np.exp(np.convolve(np.pad(np.log(latest), 4, "edge"), np.ones(9) / 9, "valid"))

    def forecast(self, horizon, target):
        """The log rates and their standard deviations, each as ages x steps."""
        _, P, _, excess = self.origins[-1]
        exposures, log_rates, variances = self.latest_exposures(), [], []
        for h, curves in self.curves_ahead(-1, horizon):
            P, years = self.F @ P @ self.F.T + self.Q, self.step * h
            V = np.diag(self.H @ P @ self.H.T + self.ordinary)
            V = V + self.mean((curves - self.mean(curves)) ** 2)
            if h <= 10:
                phi = self.factor(h, V)
            variance = phi * V + (0.009 * self.old * max(years - 10, 0)) ** 2
            variance += excess**2 * (1 / (2 * years + 1) - 1 / (years + 1) ** 2)
            y_hat = self.y_hat(-1, h, curves)
            shift, noise = shift_and_noise(exposures, y_hat)
            log_rates.append(y_hat + shift if target == "observed" else y_hat)
            variances.append(variance if target == "underlying" else variance + noise)
        return np.transpose(log_rates), np.sqrt(variances).T
