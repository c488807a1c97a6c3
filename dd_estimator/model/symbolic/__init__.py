"""Expressions, what is derived from them, and the tapes that evaluate them."""
