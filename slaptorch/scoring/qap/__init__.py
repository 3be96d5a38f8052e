"""The Quadratic Assignment surrogate: products that are ordered together should lie close."""
