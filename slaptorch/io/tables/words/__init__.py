"""What the words in headings and cells mean.

The words are data. english.toml has the rules, in English words. Each file in `translations` turns the words
of another language, or the headings of one system, into those, so a new language needs no code.
"""
