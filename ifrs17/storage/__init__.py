"""What is kept in the database beside the journal, and its backup."""
