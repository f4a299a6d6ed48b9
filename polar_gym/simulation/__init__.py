"""Error rates: counting, intervals, and the workers that count."""
