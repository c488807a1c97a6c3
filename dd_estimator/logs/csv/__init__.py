"""CSV logs, as people and exporters write them."""
