"""The guaranteed observers that the paper compares itself with. See docs/rivals.md."""
