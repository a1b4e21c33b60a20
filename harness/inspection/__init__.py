"""What was read, and whether it can be right.

Private: the supported interface is what `harness` itself exports.
"""
