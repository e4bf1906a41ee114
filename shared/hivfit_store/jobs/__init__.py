"""The life cycle of jobs. It knows the analysis protocol and no analysis."""
