"""The one route from a model's forecast to life tables, life expectancies and annuities.

Private: the supported interface is what `harness` itself exports.
"""
