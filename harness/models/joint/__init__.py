"""Models that see several populations at once, and keep their forecasts together."""
