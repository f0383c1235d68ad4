"""Readers that turn text into a program."""
