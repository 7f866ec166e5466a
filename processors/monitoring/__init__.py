"""The slow watch: insulation trends, the state of the busbar, and alerts."""
