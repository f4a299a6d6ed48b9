"""The paper's tabular SARSA(λ)."""
