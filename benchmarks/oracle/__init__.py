"""Compares the working tree's answers with those of an earlier commit, on the same inputs."""

PINNED_COMMIT = "d1cf4070d7625e46a9b2d4967c6ccd7305f3bcb8"
