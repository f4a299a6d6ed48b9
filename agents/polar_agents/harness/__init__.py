"""A benchmark that gives every agent the same budget and scores the code that it defines."""
