"""The live page: what it shows, who may steer through it, and its server."""
