"""Each command is a function here, which reads the command's files and writes its output."""
