"""Plans, schemes, the runner and its store."""
