"""How forecasts, decisions and backtests are shown."""
