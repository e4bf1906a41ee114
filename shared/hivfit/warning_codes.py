"""Every warning's code, with its meaning and severity. `make docs` writes docs/warnings.md."""

from enum import Enum, unique

from hivfit.schema import Notice, Severity

# The headings of the manual's page, in its order.
_SOLVING = "Models and their solutions"
_SETUP = "The set-up of a fit"
_FIT = "Fits"
_RANKING = "Rankings and batches"
_REFITS = "Monte Carlo and intervals"
_FORECAST = "Forecasts and backtests"
_COUNTRY = "Countries"
_INTEGRAL = "Integral matching"
_R0 = "R0 and equilibria"
_STRUCTURE = "Structural identifiability"
_MATRIX = "Transitions and Markov chains"
_PEAKS = "Peaks"
_FILE = "Reading a file"


@unique
class Warn(Enum):
    """A member's name is its code. `Warn.at_bound(message)` gives the warning."""

    def __init__(self, topic: str, meaning: str, severity: Severity = "caution") -> None:
        self.topic, self.meaning, self.severity = topic, meaning, severity

    def __call__(self, message: str) -> Notice:
        return Notice(code=self.name, message=message, severity=self.severity)

    unused_parameter = (
        _SOLVING,
        "Nothing in the model uses a parameter, so setting it changes nothing.",
    )
    inaccurate_solution = (
        _SOLVING,
        "Solves at two tolerances disagree, as they do for a chaotic model.",
        "serious",
    )
    negative_state = _SOLVING, "A number of people falls below 0.", "serious"
    stage_restarted = (
        _SOLVING,
        "A flow or an event between two staged compartments sends everyone to the first stage, and "
        "does not say that it means to.",
        "serious",
    )
    events_ignored = _SOLVING, "An analysis leaves the model's `events` out.", "serious"
    event_not_reached = _SOLVING, "An event's first time is before `t0`, or after its `until`."
    sliding_switch = (
        _SOLVING,
        "Both sides of a switch push towards it, so the solution runs along it.",
        "note",
    )
    check_cut_short = (
        _SOLVING,
        "The closest checking solve ran out of its budget or broke down, so a looser one was used.",
        "note",
    )
    undefined_observable = (
        _SOLVING,
        "Some values are null: an observable is undefined, or its period begins before `t0`.",
    )
    peak_in_doubt = (
        _SOLVING,
        "A simulation has too many cycles to look at each, so a peak may be too low.",
    )

    doubtful_data = _SETUP, "There was a doubt when the data set's file was read."
    placeholder_value = (
        _SETUP,
        "A parameter such as the population `N0` was left at its default.",
        "serious",
    )
    start_assumed = (
        _SETUP,
        "The window starts after the data, and fixed initial values could belong to either.",
    )
    first_value_estimated = (
        _SETUP,
        "A `from_data` parameter such as `I0` was not measured at `t0`, so it is estimated.",
        "note",
    )
    doubtful_first_value = _SETUP, "A `from_data` parameter was taken from a later time, or is 0."
    value_not_from_data = (
        _SETUP,
        "A `from_data` parameter has no data, and keeps the model's value.",
        "serious",
    )
    bounds_not_used = _SETUP, "The request gives a range for a parameter that stays fixed."
    prior_not_fitted = _SETUP, "The request gives a prior to a parameter that stays fixed."
    nothing_estimated = (
        _SETUP,
        "No parameter is estimated, so the fit only scores the given values.",
    )
    unused_series = (
        _SETUP,
        "A series has no values, or no observable of its name, and is not fitted.",
        "note",
    )
    limits_left_out = _SETUP, "Values marked `below`, such as `<100`, are not used by this method."
    sd_not_used = _SETUP, "The noise of counts sets its own sd, so the data's is not used.", "note"
    sd_filled_in = (
        _SETUP,
        "Some rows had no sd, and were given the median relative sd of the others.",
        "note",
    )

    poor_fit = (
        _FIT,
        "The model misses a series by over 10%, and not by chance. The country model needs only "
        "the 10%. For transitions, the one-step SSE is over 10 times that of least squares.",
        "serious",
    )
    overdispersed = (
        _FIT,
        "The scatter exceeds the stated noise, so intervals are too narrow and a ranking favours "
        "large models.",
        "serious",
    )
    no_better_than_mean = _FIT, "A flat line at the data's mean fits as well.", "serious"
    running_total = (
        _FIT,
        "Cumulative figures are fitted as if independent, so intervals are far too narrow.",
        "serious",
    )
    possible_running_total = (
        _FIT,
        "Data that never fall may be running totals, though too little shows it.",
    )
    period_mismatch = (
        _FIT,
        "A total's `period` is not the spacing of the rows: it was left out, or is too long.",
        "serious",
    )
    periods_apart = _FIT, "A total's stated `period` covers only part of the time between rows."
    time_unit_mismatch = (
        _FIT,
        "Dates were read as years, and the model seems to be in days, weeks or months.",
        "serious",
    )
    time_unit_assumed = _FIT, "Dated rows are months apart, and the rates were taken as per year."
    initial_contradicted = (
        _FIT,
        "The observation at `t0` is far from the model's fixed initial value.",
        "serious",
    )
    at_bound = _FIT, "A bound, not the data, holds an estimate. It has no interval."
    undetermined = (
        _FIT,
        "Other values nearby fit equally well, so those shown may be arbitrary.",
        "serious",
    )
    several_optima = _FIT, "Another start fitted equally well with clearly different values."
    no_effect = (
        _FIT,
        "A parameter changes nothing where the search ended, perhaps on a plateau.",
        "serious",
    )
    poorly_determined = _FIT, "An interval reaches a bound, or is wider than ±100%."
    prior_conflict = _FIT, "An estimate is over three standard deviations from its prior."
    set_by_prior = _FIT, "The data removed less than half of the variance of an estimate's prior."
    jump_in_series = (
        _FIT,
        "An estimate sets where a series jumps. Trust its profile, not its standard error.",
    )
    no_degrees_of_freedom = (
        _FIT,
        "There are no more observations than parameters, and so no standard errors.",
    )
    too_few_points = _FIT, "There are too few observations for an AICc."
    exact_fit = (
        _FIT,
        "The model passes through every observation, so AIC, AICc and BIC are undefined.",
    )
    not_converged = _FIT, "The search stopped while it was still improving.", "serious"
    refinement_cut_short = (
        _FIT,
        "Refinement ran out of its budget. The estimates are the best point that was checked.",
    )
    edge_of_solvable = (
        _FIT,
        "The fit would go on improving where the model has no solution, as beyond a blow-up.",
        "serious",
    )
    plateau_left = (
        _FIT,
        "The starts ended on a plateau, and the optimum was found at another order of magnitude.",
        "note",
    )
    derived_outside_bounds = (
        _FIT,
        "A parameter that follows from others lies outside its bounds.",
        "serious",
    )
    optimum_found_once = (
        _FIT,
        "Only one start reached the best optimum, so a better one may have been missed.",
    )
    failed_starts = _FIT, "At some starts the model had no solution.", "note"
    autocorrelated_residuals = (
        _FIT,
        "The curve stays above or below the data for several times in a row, so intervals are "
        "too narrow. Bootstrap blocks make up for only part of that.",
    )

    close_ranking = _RANKING, "Another model is within 2 of the best AICc."
    candidate_failed = _RANKING, "A model has no rank or no weight, and is left out."
    no_monte_carlo = _RANKING, "A study has a ranking, but no ARE table."
    areas_without_result = _RANKING, "Some areas of a batch have a reason in place of a result."
    population_below_data = (
        _RANKING,
        "An observation exceeds the area's population, so their units may differ.",
        "serious",
    )
    population_by_name = (
        _RANKING,
        "An area was matched to its population by name, though the codes differ.",
    )

    failed_refits = (
        _REFITS,
        "Some refits failed and are left out, so an ARE may be too low or an interval too narrow.",
    )
    refits_at_bound = (
        _REFITS,
        "Many refits end on a bound, which makes an ARE too low or an interval too narrow.",
    )
    are_held_by_prior = (
        _REFITS,
        "An ARE is within its threshold only because of a prior, so it is not identifiable.",
    )
    few_replicates = (
        _REFITS,
        "Too few replicates lie beyond an end: under 10 for the bootstrap, or under 5 for a "
        "forecast or a Markov chain.",
    )
    zero_truth = _REFITS, "The true value is 0, so its relative error is undefined."
    large_noise = _REFITS, "A noise level is 100% or more, and may have been meant in percent."
    are_of_date = _REFITS, "The ARE of a date is a share of its time since `t0`.", "note"
    borderline = _REFITS, "An ARE is within two standard errors of its threshold."
    open_interval = _REFITS, "An end of an interval is null."
    better_optimum = (
        _REFITS,
        "The fit missed a better optimum. The profile is measured from that one.",
        "serious",
    )
    second_region = (
        _REFITS,
        "Separate ranges of a parameter fit well, and the interval spans them all.",
    )
    end_held_by_bound = _REFITS, "Another parameter is on its bound at an end of the profile."
    rough_profile = _REFITS, "At an end the profile jumps, or a refit did not converge."

    narrow_bands = (
        _FORECAST,
        "The fit has autocorrelated residuals, an estimate on a bound, an undetermined parameter "
        "or the like.",
    )
    starts_off_the_data = (
        _FORECAST,
        "The fit misses a series' last three observations by over 10%, all to one side.",
        "serious",
    )
    not_anchored = _FORECAST, "A series whose anchor is a factor ends in a 0, and has no anchor."
    anchored_below_zero = _FORECAST, "An anchor turns a forecast negative.", "serious"
    not_counted = (
        _FORECAST,
        "A model has no infection flow or no deaths, so the number averted is null.",
    )
    deaths_read_as_count = (
        _FORECAST,
        "The observable of deaths is made of states, and was read as the number so far.",
    )
    deaths_read_as_rate = (
        _FORECAST,
        "The observable of deaths is made of states, and was added up over time.",
    )
    infections_read_as_count = (
        _FORECAST,
        "The observable of infections is made of states, and was read as the number so far.",
    )
    infections_read_as_rate = (
        _FORECAST,
        "The observable of infections is made of states, and was added up over time.",
    )
    infections_added_up = (
        _FORECAST,
        "Infections of populations that no flow joins, such as hosts and vectors, are one total.",
    )
    change_without_effect = (
        _FORECAST,
        "A scenario equals the baseline, as when a `factor` multiplies 0.",
    )
    flow_reversed = (
        _FORECAST,
        "A scenario turns a flow negative at one of the times, as an efficacy above 1 does.",
        "serious",
    )
    change_too_late = _FORECAST, "A change comes at or after the last time."
    origin_failed = _FORECAST, "A model is not scored at an origin."
    series_not_scored = (
        _FORECAST,
        "A series has too few values around an origin to be scored.",
        "note",
    )
    unequal_origins = (
        _FORECAST,
        "The models are scored at different origins, so their scores cannot be compared.",
    )

    outside_published_bounds = (
        _COUNTRY,
        "The fit is outside the published bounds, or above a limit, for over 5% of the figures.",
    )
    series_disagree = _COUNTRY, "A series differs by over 25% from what the other series imply."
    implausible_epidemic = (
        _COUNTRY,
        "Untreated survival is outside 8 to 13 years, or an estimate is on a bound or far from its "
        "prior. The model is then making up for something that it lacks.",
    )
    series_inferred = _COUNTRY, "A series has no measured values, and follows from the model alone."
    short_history = _COUNTRY, "The data cover under 15 years, so the forecast leans on the priors."
    long_horizon = _COUNTRY, "The forecast goes beyond the five years that have been tested."
    no_population = (
        _COUNTRY,
        "A scenario changes infections by over half, and no population was given to limit them.",
    )
    no_backtest = _COUNTRY, "A backtest was asked for, and has no result from some or all origins."
    figures_left_out = _COUNTRY, "A series is all zeros, or has people on treatment before 1996."
    zeros_as_limits = (
        _COUNTRY,
        "Values of 0 were fitted as limits, since 0 has no logarithm.",
        "note",
    )

    quadrature_error = (
        _INTEGRAL,
        "Another rule of integration moves an estimate or a restored state by over 0.1%.",
    )
    far_from_least_squares = (
        _INTEGRAL,
        "A Gauss-Newton step on the solved model moves an estimate or the restored start by over "
        "1%, as noise does.",
    )
    outside_bounds = (
        _INTEGRAL,
        "An estimate lies outside its bounds, which the regression ignores.",
        "serious",
    )
    negative_restored_state = _INTEGRAL, "A restored number of people is negative.", "serious"
    equal_rates = (
        _INTEGRAL,
        "Two hidden states leave their sum at the same rate, so its split is unknown.",
    )
    states_not_restored = (
        _INTEGRAL,
        "Some states start from the model's own values, scaled to any observed sum.",
    )
    times_left_out = (
        _INTEGRAL,
        "Times at which a needed series has no value count in `sse` only.",
        "note",
    )
    series_only_scored = (
        _INTEGRAL,
        "A series gives no further state, and counts in `sse` only.",
        "note",
    )
    weights_only_scored = _INTEGRAL, "The weights count in `sse` only.", "note"
    doubtful_integral_start = (
        _INTEGRAL,
        "The integral estimates from which the search began had warnings.",
    )
    initial_differs = (
        _INTEGRAL,
        "The model's initial values are over 1% from those restored from the data.",
    )

    no_r0 = _R0, "R0 is undefined, for the model or in some replicates."
    infection_terms_taken = (
        _R0,
        "The model is written as equations, and these terms were taken as its new infections.",
        "note",
    )
    infection_terms_in_doubt = (
        _R0,
        "Other terms of the equations could be the new infections, and R0 would then differ.",
    )
    r0_state_moved = (
        _R0,
        "A state that sets a rate, such as transmission, was moved from its initial value to where "
        "it settles, and R0 is for that.",
        "serious",
    )
    negative_equilibrium = _R0, "An equilibrium has a negative state, and is marked so.", "note"
    r0_without_events = _R0, "A fit includes the model's `events`, but its R0 does not."
    r0_at_start = _R0, "The rates change with time, and R0 is for those at `t0`.", "note"
    r0_at_initial_population = (
        _R0,
        "The population does not settle without disease, so R0 is for the initial one.",
    )
    r0_marks_in_doubt = (
        _R0,
        "A flow that infects is not marked `infection`, or one between infected states is. R0 is "
        "then a threshold only.",
    )
    r0_population_in_doubt = (
        _R0,
        "A group that starts with people could be the recovered, and was taken as never infected.",
    )
    equilibria_may_be_missing = _R0, "The list of equilibria is not proven complete."
    no_equilibrium = _R0, "There is no equilibrium, or none was found."
    continuum_of_equilibria = (
        _R0,
        "An equilibrium is one of a whole line or surface of them.",
        "note",
    )
    marginal_eigenvalue = (
        _R0,
        "An eigenvalue has a real part of 0, so the Jacobian does not decide stability.",
    )
    no_jacobian = _R0, "The rates have no slope at an equilibrium, so its stability is unknown."
    stability_tests_disagree = (
        _R0,
        "The Routh-Hurwitz test and the eigenvalues disagree. Rely on neither.",
        "serious",
    )
    endemic_below_threshold = (
        _R0,
        "R0 is below 1 and an endemic state is stable, as after a backward bifurcation.",
    )
    accumulators_keep_changing = (
        _R0,
        "A state that only counts, such as the dead, does not rest with the others.",
        "note",
    )
    rates_held_fixed = _R0, "The rates change with time, and were held as they are at `t0`."
    symbolic_timeout = (
        _R0,
        "Time ran out for formulas, or for the proof that no equilibrium is missing.",
    )
    symbolic_failure = _R0, "The algebra failed, so formulas or that proof are missing."
    too_large_for_formulas = _R0, "The model is too large for formulas.", "note"
    portrait_is_a_slice = _R0, "A phase portrait holds the other states fixed.", "note"
    no_trajectory = _R0, "A starting point of a phase portrait has no solution."
    fit_has_warnings = _R0, "The fit whose estimates were used has cautions of its own."

    all_parameters_unknown = (
        _STRUCTURE,
        "No parameter is marked `estimate`, so all were taken as unknown.",
        "note",
    )
    not_smooth = (
        _STRUCTURE,
        "Each switch, such as `step`, `if`, `floor` or `min`, was held as it is just after `t0`.",
    )
    special_values = (
        _STRUCTURE,
        "A parameter is lost only through a fixed value, a known start or `t0`, as with no "
        "infection at the start.",
    )
    finite_order = (
        _STRUCTURE,
        "A verdict of not identifiable rests on a finite number of Taylor terms.",
    )
    total_read_as_rate = (
        _STRUCTURE,
        "The rate behind a total was taken as observed, though a total can hide a season.",
    )
    symbolic_time_limit = _STRUCTURE, "Time ran out for the global tests. The local verdicts stand."

    ill_conditioned = (
        _MATRIX,
        "`condition` is over 100: an error of 1% in the data can change the matrix entirely.",
        "serious",
    )
    exactly_determined = (
        _MATRIX,
        "There are no more measurements than unknowns, so a small SSE is no evidence.",
    )
    untested = _MATRIX, "No data are left over to test the matrix."
    negative_entry = _MATRIX, "Counts of people gave a negative entry.", "serious"
    impossible_constant = (
        _MATRIX,
        "The matrix implies a negative rate, or a `beta` outside [0, 1].",
        "serious",
    )
    undefined_constant = _MATRIX, "The matrix implies no `beta`."
    double_root = (
        _MATRIX,
        "Two exponents merge. The result is that limit, with a term t exp(r t).",
        "note",
    )
    exponent_undetermined = _MATRIX, "A term is too fast for the times to measure."
    not_dominant = _MATRIX, "The exponent of the norm is not the largest."
    step_not_one = _MATRIX, "The matrix covers a step that is not one unit of time.", "note"
    times_skipped = _MATRIX, "Times at which a state is missing, or only a limit, were left out."
    gaps_skipped = _MATRIX, "There are gaps between the times, which no one-step pair spans."
    no_absorption = (
        _MATRIX,
        "No state of the chain is transient. The long run is the stationary distribution.",
        "note",
    )
    overflow = _MATRIX, "A state of the chain is left so rarely that long-run figures are null."

    no_peak = _PEAKS, "The curve has no maximum between its ends.", "note"
    highest_at_end = (
        _PEAKS,
        "The curve is highest at an end, so the true peak may lie beyond the data.",
    )
    peak_within_noise = _PEAKS, "A peak that is not minor may still be noise."
    flat_top = (
        _PEAKS,
        "Three or more values in a row tie for the top, so the spline alone places the peak.",
    )
    peak_not_in_values = (
        _PEAKS,
        "The values do not turn at a peak, or it exceeds them by a quarter of their range.",
    )
    peak_in_gap = _PEAKS, "A peak lies in a gap of over 2.5 times the usual spacing."
    nearly_interpolating = _PEAKS, "Under one degree of freedom is left to measure the noise."
    limited_resolution = (
        _PEAKS,
        "The data need more than the 1,000 knots allowed, or knots closer than 1e-5 of the span.",
    )

    implausible_scale = (
        _FILE,
        "`prevalence` is too small for `new_infections`. One of them needs `scale`.",
        "serious",
    )
    possible_limits = (
        _FILE,
        "Figures of exactly 100, 200, 500 or 1000 may be limits such as `<100`.",
    )
    sudden_jump = (
        _FILE,
        "A count changes over 200-fold in one step, or falls from 500 or more to 0.",
        "serious",
    )
    possible_codes = (
        _FILE,
        "A figure such as 99999 is far from the others. It was read as a gap, or may be one.",
        "serious",
    )
    year_inferred = (
        _FILE,
        "Weeks or months pass New Year, and each was given its year by its place in the file.",
    )
    calendar_converted = _FILE, "Years of another calendar, such as the Buddhist, were converted."
    weeks_assumed = (
        _FILE,
        "How weeks are numbered, or that the times are weeks, was inferred.",
        "note",
    )
    incomplete_year = _FILE, "A year lacks some of its periods, so its sum is missing."
    bounds_not_read = _FILE, "Columns that look like bounds were not paired with a series."
    dash_as_zero = _FILE, "A dash was read as 0, as the table's totals or its legend show.", "note"
    dash_as_gap = _FILE, "A dash was read as a gap, though it may stand for 0."
    rows_counted = _FILE, "Each row was counted as one case.", "note"
    header_assumed = _FILE, "The table has no header, or an incomplete one.", "note"
    cumulative = _FILE, "The figures may be running totals, not each year's count.", "serious"
    counts_within_year = (
        _FILE,
        "Figures are less than a year apart, so each may count a shorter period.",
        "serious",
    )
    uneven_period = _FILE, "A figure may cover more or less than its year."
    bounds_as_values = _FILE, "The figures may be bounds, not estimates.", "serious"
    flagged_figures = (
        _FILE,
        "The publisher flags a break, a forecast, another definition or low reliability.",
    )
    count_or_rate = (
        _FILE,
        "The figures may be rates, or in thousands or millions, not numbers of people.",
    )
    rate_as_count = (
        _FILE,
        "A rate was given the name of a series that models read as a number of people.",
        "serious",
    )
    unit_in_title = _FILE, "A title names a unit, and no figure was changed for it."
    name_inferred = _FILE, "The series was named from outside the table."
    part_of_population = _FILE, "The figures are for only part of the population."
    mixed_strata = _FILE, "The group that the figures are for changes from one time to another."
    incomplete_sum = _FILE, "A stratum is missing at some times, so the sum is missing too."
    negative_values = _FILE, "A series has negative values, which may be codes for gaps."
    bounds_dropped = _FILE, "Bounds that do not enclose their value were left out."
    empty_series = _FILE, "A series with no figures was left out.", "note"
    years_span = _FILE, "A time such as 2005/06 was read as its first year."
    fiscal_year = _FILE, "The start of a year that does not begin in January was assumed."
    two_digit_years = _FILE, "A year of two digits was given its century."
    day_numbers = _FILE, "Times such as 38367 were read as a spreadsheet's day numbers."
    times_not_years = _FILE, "The times are not calendar years, and were kept as written."
    row_mended = _FILE, "A name and a code had run together in one cell, and were parted.", "note"
    faulty_row = (
        _FILE,
        "A row does not line up with the header, or is a case with no date, and was not read.",
    )
    repeated_rows = _FILE, "Rows that repeat a time and its figure were read once.", "note"
    area_inherited = _FILE, "Rows that name no area were given the one above."
    time_inherited = _FILE, "Rows that give no time were given the one above."
    similar_area = _FILE, "Rows for an area of nearly the same name were not read."
    repeated_heading = _FILE, "Several columns have the same heading.", "note"
    cells_without_heading = _FILE, "Cells to the right of the last heading were left out."
    sheet_unreadable = _FILE, "Another sheet of the workbook could not be read."
    sheets_disagree = _FILE, "Two sheets that were joined have different figures for one series."
    encoding_guessed = _FILE, "The file is not UTF-8, and its encoding was guessed."


_ABOUT_R0 = {code.name for code in Warn if code.topic == _R0}


def is_about_r0(warning: Notice) -> bool:
    """And so says nothing of a fit's curves."""
    return warning.code in _ABOUT_R0
