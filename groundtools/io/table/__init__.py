"""What every reader of a table shares, whatever the format and whatever the rows mean."""
