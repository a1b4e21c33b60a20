"""Backtests, scores and hindsight.

Private: the supported interface is what `harness` itself exports.
"""
