"""The public functions: they join the parts, and do nothing else."""
