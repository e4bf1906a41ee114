"""The parts of `peaks`: a smooth curve through a series, and its maxima."""
