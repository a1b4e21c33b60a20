"""From data to a forecast's tables, workbook and report.

Private: the supported interface is what `harness` itself exports.
"""
