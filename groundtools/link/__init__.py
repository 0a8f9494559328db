"""From tables to telecommand packets, and from packets back to what they say."""
