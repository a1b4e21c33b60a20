"""One file a paper. A module here that defines `STUDY` is found without being listed anywhere.

Private: the supported interface is what `harness` itself exports.
"""
