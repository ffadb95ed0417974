"""Results: their folder, their manifest, and how several are joined."""
