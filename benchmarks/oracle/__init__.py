"""Compares the working tree's answers with those of an earlier commit, on the same inputs."""

PINNED_COMMIT = "724e5b03b91da69229c34a3e0bbe6729bbf37577"
