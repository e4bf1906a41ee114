"""Forecasts with bands and scenarios."""
