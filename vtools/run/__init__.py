"""The processing loop of every tool: inputs, outputs, parallel work, shards and progress."""
