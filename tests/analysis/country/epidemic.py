"""An epidemic from the country model's equations, solved by scipy, with known rates."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit

from tests.data.importing.files import workbook

YEARS = np.arange(1990.0, 2030.0)
L, F, MU, D, M2010, E = 11.5, 0.12, 0.008, 0.1, 0.012, 0.8


def _rates(t, y, art_start):
    u1, u2, u3, u4, treated = y[:5]
    g, w = 4 / L, expit(-0.85 + (np.clip(t, 2005, 2020) - 2010) / 10)
    r = np.exp(np.interp(t, [1985, 2001, 2011], np.log([0.45, 0.12, 0.11])))
    b = np.exp(np.interp(t, [1997, 2011, 2017], np.log([0.02, 0.4, 0.6])))
    a = b / (1 + b / 5) * np.clip(t - 1996, 0, 1) * (art_start if t >= 2025 else 1)
    m, new = M2010 * np.exp(-0.04 * (max(t, 2000) - 2010)), r * (sum(y[:4]) + (1 - E) * treated)
    return [
        (1 - F) * new - (g + MU + a * w**2) * u1,
        g * u1 - (g + MU + a * w**2) * u2,
        g * u2 + D * treated - (g + MU + a * w) * u3,
        g * u3 + F * new - (g + MU + a) * u4,
        a * (w**2 * (u1 + u2) + w * u3 + u4) - (m + MU + D) * treated,
        new,
        g * u4 + m * treated,
    ]


@cache
def truth(art_start=1.0):
    """By series and year. People are counted at a year's end, and events over it."""
    times, start = np.append(YEARS, 2030), [880, 0, 0, 120, 0, 0, 0]
    y = solve_ivp(
        _rates, (1975, 2030), start, t_eval=times, args=(art_start,), rtol=1e-9, atol=1e-6
    ).y
    series = y[:5, 1:].sum(axis=0), np.diff(y[5]), np.diff(y[6]), y[4, 1:]
    names = "prevalence", "new_infections", "deaths", "on_art"
    return {
        name: dict(zip(YEARS, values, strict=True))
        for name, values in zip(names, series, strict=True)
    }


def dataset(*names, scale=1.0):
    """Up to 2024, and for treatment from 2010."""
    series = {}
    for name in names or truth():
        time = [year for year in YEARS if (2010 if name == "on_art" else 0) <= year <= 2024]
        series[name] = {"time": time, "value": [scale * truth()[name][year] for year in time]}
    return {"series": series}


def workbook_of(*areas):
    """The same epidemic in each area, with treatment on a sheet of its own."""
    headings = {
        "Estimates": {
            "prevalence": "People living with HIV",
            "new_infections": "New HIV infections",
            "deaths": "AIDS-related deaths",
        },
        "Treatment": {"on_art": "Number on ART"},
    }
    sheets = {}
    for sheet, columns in headings.items():
        years = dataset(*columns)["series"][next(iter(columns))]["time"]
        rows = [
            [a, y, *(round(truth()[name][y]) for name in columns)] for a in areas for y in years
        ]
        sheets[sheet] = [["Country", "Year", *columns.values()], *rows]
    return workbook(**sheets)
