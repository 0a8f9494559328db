"""What each command does, as a call that reads its files and writes its output."""
