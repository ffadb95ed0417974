"""Named pipelines, and the registry that finds users' own."""
