"""Jobs, workers, Dask and the store. Nothing here knows of mortality.

Private: the supported interface is what `harness` itself exports.
"""

MOST_WORKERS = 1024
