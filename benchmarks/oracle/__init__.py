"""Compares the working tree's answers with those of an earlier commit, on the same inputs."""

PINNED_COMMIT = "406de42fb7e060a86fc50c04e3ab510c2196d132"
