"""The tests that every controller and every plant must pass, ours and users'."""
