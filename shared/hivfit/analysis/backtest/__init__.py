"""Past forecasts of models, scored beside a straight line."""
