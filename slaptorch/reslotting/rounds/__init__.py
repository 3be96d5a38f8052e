"""`replay`: walking through a history in rounds, to see what re-slotting as a habit would have saved.

`timeline` cuts the history into periods, and gives a round only what was known by then. `tracks` takes each
way of working from round to round, and `entry` measures them on the period that follows.
"""
