"""The parts of a batch: its request, its areas and their populations."""
