"""Simulated recordings: a card's ``simulation`` section, the head model, sources and runs."""
