"""Which parameters perfect data would determine."""
