"""How a pipeline would do live: later runs are played as a stream, and give commands."""
