"""The channel: noise levels, the noise itself, and finite-length limits."""
