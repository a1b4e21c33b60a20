"""Mortality surfaces: reading, repair, life tables, bundled data and downloads.

Private: the supported interface is what `harness` itself exports.
"""
