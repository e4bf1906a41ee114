"""What every analysis of a fit shares: observations, noise, the search and its uncertainty."""
