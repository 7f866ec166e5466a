"""What would many substations send? Histories side by side, with recordings spliced in."""
