"""From tables to telecommands and command stacks."""
