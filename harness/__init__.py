"""Mortality forecasting in Python, proven against R's demography and Rssa.

The names in `__all__` are the public interface. Every submodule is private.
"""

__version__ = "1.0.0"
