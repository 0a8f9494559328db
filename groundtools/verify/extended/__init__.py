"""The checks that only the extended flight software needs. A reader of the paper can skip them."""
