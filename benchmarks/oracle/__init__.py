"""Compares the working tree's answers with those of an earlier commit, on the same inputs."""

PINNED_COMMIT = "65e088ce7346b64231faf0f2718c97b283dce095"
