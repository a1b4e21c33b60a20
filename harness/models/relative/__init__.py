"""A small population as a large one's forecast times a smooth ratio."""
