"""Turns the messages of a busbar's devices into one stream of whole blocks, in order of time.

Nothing here reads a clock. What comes out depends only on the messages and on when the broker
stamped them, so a worker that reads them again after a crash decides the same again.
"""
