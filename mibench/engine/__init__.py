"""The engine. It alone loads trials, stores finished work, shares work out and survives failure."""
