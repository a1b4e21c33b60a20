"""Backtests, scores and hindsight.

Private: the supported interface is what `harness` itself exports.
"""

USUAL_MODELS = ("ensemble", "hu", "lc", "lee-miller", "ssa", "drift", "naive")
