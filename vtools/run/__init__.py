"""The one loop: inputs, outputs, processes, the cluster, shards, resuming, memory and progress."""
