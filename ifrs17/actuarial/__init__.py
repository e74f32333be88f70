"""The actuary's judgements. Each tool gives a `Result`, which carries its working."""
