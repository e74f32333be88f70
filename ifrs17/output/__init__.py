"""A report's `Table` as a DataFrame, a file or a page of accounts."""
