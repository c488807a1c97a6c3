"""Parts of the plane, such as maps and keep-out zones, and distances to them."""
