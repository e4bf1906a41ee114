"""From a downloaded file to a data set. `reader` is the way in."""
