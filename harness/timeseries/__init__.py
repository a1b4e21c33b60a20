"""Numerics on plain arrays, batched over series. No mortality, no input or output.

Private: the supported interface is what `harness` itself exports.
"""
