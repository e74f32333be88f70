"""What groups take from one another: treaties, and returns that are shared."""
