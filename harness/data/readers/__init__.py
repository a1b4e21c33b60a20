"""Files to surfaces: bytes become grids of text, grids records, records a surface.

Private: the supported interface is what `harness` itself exports.
"""
