"""The tables that only the extended flight software takes. A reader of the paper can skip them."""
