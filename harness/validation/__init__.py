"""Native against R: validation and benchmarks.

Private: the supported interface is what `harness` itself exports.
"""
