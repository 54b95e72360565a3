"""From the messages of any drive, simulated or real, to its trace, summary and accounts."""
