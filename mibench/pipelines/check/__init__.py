"""Trying a pipeline on small simulated trials, before it costs a run."""
