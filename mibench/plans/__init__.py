"""Plan files and flags, resolved into conditions."""
