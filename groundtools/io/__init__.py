"""This package reads and writes users' files, with one folder for each kind of file.

What is wrong with a file raises `InputError`, which names it.
"""
