"""Long-term fault statistics, after Hänninen (VTT Publications 453, §3 and papers A and B)."""
