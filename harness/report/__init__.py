"""Results to HTML, Markdown, LaTeX and figures. Computes no result.

Private: the supported interface is what `harness` itself exports.
"""
