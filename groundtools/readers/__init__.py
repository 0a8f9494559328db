"""Files from outside, made clean once. What is wrong with one raises `InputError`, naming it."""
