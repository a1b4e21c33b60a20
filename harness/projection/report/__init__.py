"""The projection report: a forecast with the evidence that a reader needs to judge it."""
