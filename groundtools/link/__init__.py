"""This package turns tables into telecommand packets, and reads packets back."""
