"""Backtests, scores, parity checks, regression diffs, benchmarks and the executor.

Private: the supported interface is what `harness` itself exports.
"""
