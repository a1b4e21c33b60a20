"""One forecaster a file, native or backed by R, behind one protocol.

Private: the supported interface is what `harness` itself exports.
"""
