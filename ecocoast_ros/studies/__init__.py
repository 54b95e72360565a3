"""The paper's experiments, and the savings on a user's road."""
