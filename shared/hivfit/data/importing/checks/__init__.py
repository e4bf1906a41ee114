"""Stage 5: warnings about series that were read as written, and may still mislead."""
