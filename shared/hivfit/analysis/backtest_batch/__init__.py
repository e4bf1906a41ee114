"""One backtest for each of several areas, and their scores together."""
