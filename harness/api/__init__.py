"""Each command as a function, and the `Result` that they all return.

Private: the supported interface is what `harness` itself exports.
"""
