"""The parts of structural identifiability. Only `schemas` is light enough for the API."""
