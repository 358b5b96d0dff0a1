"""Linear statics, and envelopes over load cases."""
