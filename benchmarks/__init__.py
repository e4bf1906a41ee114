"""Speed as ratios within one run, at an accuracy that the benchmark checks itself."""
