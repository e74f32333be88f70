"""What happened: event types, money and the journal. Knows no accounting."""
