"""The kernels that enclose the signed distance to a region over boxes, and its slopes."""
