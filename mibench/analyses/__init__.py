"""What the engine runs: decoding, the audit's checks, and the signals behind figures."""
