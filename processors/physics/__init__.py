"""The equations, the assumed measurement errors and the verdict rule, as pure functions.

Phasors are RMS. u0 = (ua + ub + uc) / 3. The residual current is ia + ib + ic, positive from the
busbar into the feeder. "Hänninen" is S. Hänninen, VTT Publications 453, 2001.
"""
