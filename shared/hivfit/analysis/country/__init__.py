"""A country's epidemic: the fit of the country model, its checks, a forecast and scenarios."""
