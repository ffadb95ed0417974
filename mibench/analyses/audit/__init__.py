"""The audit: checks of whether a score can be believed."""
