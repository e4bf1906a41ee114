"""The parts of forecasts and backtests."""
