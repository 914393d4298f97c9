"""The one layer that knows about chunks and threads."""
