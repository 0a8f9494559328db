"""One module for each kind of file, with its reading and its writing together.

What is wrong with a file raises `InputError`, which names it.
"""
