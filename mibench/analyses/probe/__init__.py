"""The probe: a few extra fits that show how a user's estimator really behaves."""
