"""Which orders share a cart: construction, waves, choice of bins, and the two searches that improve them."""
