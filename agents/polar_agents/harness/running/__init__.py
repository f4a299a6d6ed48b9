"""Carries out a benchmark's runs: in this process, in child processes, or on a cluster."""
