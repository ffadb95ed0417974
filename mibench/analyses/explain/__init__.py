"""Where the information lies: a score for each time, band, place or set of tasks."""
