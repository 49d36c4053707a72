"""The change feed: each sender's rows, in the order in which they last changed.

Each of the gateway's lanes commits one transaction at a time, so its positions appear in order. A cursor
holds a position for each lane, so it never passes over a late commit, and no lane waits for another.
"""
