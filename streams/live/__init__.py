"""Data as substations deliver it: PMUs, merging units, packet captures and watched folders."""
