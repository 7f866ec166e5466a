"""Did a fault show in the currents? Short circuits, and earth faults on earthed networks."""
