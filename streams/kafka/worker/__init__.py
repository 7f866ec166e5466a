"""`zeroseq worker`: the busbar processors, run by faust over the partitions it is given."""
