"""Choosing an ARIMA order by an information criterion."""

import numpy as np

from harness.arrays import Floats
from harness.errors import InputError
from harness.timeseries.arima import Arima, Criterion, Order, Sample, fit_from, values_needed
from harness.timeseries.stationarity import differences_needed

# Hyndman and Khandakar (2008) set aside models with a root this near the unit circle.
_ROOT_MARGIN = 1.01
_STEPWISE_LIMIT = 5


def exhaustive(
    series: Floats,
    d: int,
    criterion: Criterion = "bic",
    max_order: int = 2,
    constant: bool | None = None,
    most_terms: int | None = None,
) -> Arima:
    """The best model with p, q <= `max_order`; with or without a constant when that is None.

    `most_terms` bounds p + q.
    """
    candidates = _Candidates(series, d, criterion)
    for with_constant in (True, False) if constant is None else (constant,):
        for p in range(max_order + 1):
            for q in range(max_order + 1):
                if most_terms is None or p + q <= most_terms:
                    candidates.fit(Order(p, d, q, with_constant))

    def by_merit(model: Arima) -> float:
        return model.criterion(criterion)

    rescued: list[Arima] = []
    for model in sorted(candidates.fitted.values(), key=by_merit):
        if admissible(model):
            return min([model, *rescued], key=by_merit)
        if admissible(inner := _away_from_the_unit_circle(model)):
            rescued.append(inner)
    raise candidates.too_short()


def stepwise(
    series: Floats, criterion: Criterion = "aicc", d: int | None = None, with_constant: bool = True
) -> Arima:
    """The search of Hyndman and Khandakar (2008): d by KPSS tests, then one neighbour at a time."""
    d = differences_needed(series) if d is None else d
    candidates = _Candidates(series, d, criterion)
    limit = min(_STEPWISE_LIMIT, len(series) // 3)
    with_constant &= d < 2
    first = [Order(p, d, q, with_constant) for p, q in ((2, 2), (0, 0), (1, 0), (0, 1))]
    best = min([*first, Order(0, d, 0, False)], key=candidates.score)
    if best not in candidates.fitted:
        raise candidates.too_short()
    moves = [(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1)]
    while True:
        nearby = [best._replace(p=best.p + dp, q=best.q + dq) for dp, dq in moves]
        nearby = [order for order in nearby if 0 <= order.p <= limit and 0 <= order.q <= limit]
        if with_constant:
            nearby.append(best._replace(constant=not best.constant))
        for order in nearby:
            if candidates.score(order) < candidates.score(best):
                best = order
                break
        else:
            return candidates.fitted[best]


class _Candidates:
    """The models fitted so far to one series."""

    def __init__(self, series: Floats, d: int, criterion: Criterion) -> None:
        self.sample = Sample(series, d)
        self.criterion = criterion
        self.fitted: dict[Order, Arima] = {}
        self.scores: dict[Order, float] = {}

    def fit(self, order: Order) -> Arima | None:
        if self.sample.size < values_needed(order):
            return None
        self.fitted[order] = fit_from(self.sample, order, np.zeros((1, order.p + order.q)))
        return self.fitted[order]

    def score(self, order: Order) -> float:
        if order not in self.scores:
            model = self.fit(order)
            self.scores[order] = np.inf
            if model is not None and admissible(model):
                self.scores[order] = model.criterion(self.criterion)
        return self.scores[order]

    def too_short(self) -> InputError:
        needed = values_needed(Order(0, self.sample.d, 0, True)) + self.sample.d
        return InputError(f"an ARIMA search needs {needed} values; use a longer series")


def _away_from_the_unit_circle(model: Arima) -> Arima:
    """An MA root on the circle is a maximum or a saddle, and may hide a higher one inside."""
    p, _, q, _ = model.order
    start = np.append(model.free[:p], model.ma * 0.85 ** np.arange(1, q + 1))
    return fit_from(model.sample, model.order, start[None]) if q else model


def admissible(model: Arima) -> bool:
    """No root near the unit circle, from outside or (if it is not invertible) from inside."""
    for coefficients in (-model.ar, model.ma):
        if coefficients.size:
            companion = np.eye(coefficients.size, k=-1)
            companion[0] = -coefficients
            moduli = np.abs(np.linalg.eigvals(companion))
            if np.any((moduli > 1 / _ROOT_MARGIN) & (moduli < _ROOT_MARGIN)):
                return False
    return True
