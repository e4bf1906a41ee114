"""One model fitted to one data set."""
