"""Whatever can be multiplied has a limit, which is met before the memory or the time is spent."""

import dataclasses
import itertools
import math
import tracemalloc

import numpy as np
import pytest
import support

import harness
from harness.evaluation.confidence_set import p_values
from harness.models.registry import BUILTIN

SURFACE = support.population(ages=range(70, 90), years=range(1995, 2010))


@pytest.mark.parametrize(
    "command, words",
    [
        ("forecast usa --ages 60 --model arima:max_order=11", ["max_order", "from 0 to 10"]),
        ("forecast usa --ages 60-61 --model mtv:max_order=11", ["max_order", "from 0 to 10"]),
        ("forecast usa --ages 60-64 --model cbd:bootstrap=10001", ["bootstrap", "to 10,000"]),
        (f"forecast usa --model drift --horizon {10**400}", ["horizon", "over 300 digits"]),
        ("forecast usa --year-weight 2020=nan", ["--year-weight", "not a number"]),
        ("compare usa --models drift --timeout nan", ["--timeout", "not a number"]),
        ("regress a b --tolerance nan", ["--tolerance", "not a number"]),
        ("bench nothing --repeats 1001", ["--repeats", "1000"]),
        (f"compare usa --baseline none --models {'drift,' * 1001}", ["1,000 models at most"]),
    ],
    ids=lambda each: each[:50] if isinstance(each, str) else "",
)
def test_a_command_refuses_in_one_line(run, command, words):
    run(*command.split()).refused(*words)


def test_a_setting_may_be_at_its_limit():
    assert harness.ARIMA(max_order=10).max_order == 10
    assert harness.CBD(bootstrap=10_000).bootstrap == 10_000


@pytest.mark.parametrize("name", BUILTIN)
def test_no_setting_overflows(name):
    model = harness.model(name)
    for setting in dataclasses.fields(model):
        with pytest.raises(harness.InputError, match=setting.name):
            dataclasses.replace(model, **{setting.name: 10**400})


@pytest.mark.parametrize(
    "arguments, words",
    [
        ({"origins": "1-2000000"}, "origins '1-2000000'"),
        ({"origins": "1-" + "9" * 5000}, "origins"),
        ({"origins": (math.inf, None)}, "origins"),
        ({"origins": range(2_000_000)}, "1,000,000 values at most"),
        ({"skip_years": itertools.repeat(2000, 2_000_000)}, "1,000,000 values at most"),
        ({"jobs": 1025, "origins": 2000}, "jobs 1025 .* to 1,024"),
    ],
)
def test_a_backtest_refuses(arguments, words):
    with pytest.raises(harness.InputError, match=words):
        harness.backtest(SURFACE, "naive", **arguments)


def test_an_age_is_drawn_once_however_often_it_is_named():
    assert len(harness.Drift().fit(SURFACE).forecast(2).plot([80, 70] * 5).axes) == 2


def test_the_confidence_set_of_many_models_takes_little_memory():
    losses = np.random.default_rng(0).normal(size=(12, 60))
    tracemalloc.start()
    try:
        p_values(losses)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6  # a statistic for every pair of models and every flip would take 118 MB
