"""`run --report`: `record.py` takes the rows of a run, and `page.py` makes a page of them."""
