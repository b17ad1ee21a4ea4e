"""Answers in, and queries out.

Each of `formats` turns a file into the same plain `table`, and knows nothing of the scene. Then:

1. `placement` finds the pixels of each row, as `entries` that still hold their cells as they were.
2. `classes` makes classes of those cells. `masks` needs none.
3. `answer_set` numbers the classes, and settles the `conflicts` between entries.

For quantities, `measurements` takes the place of the last two steps.
"""
