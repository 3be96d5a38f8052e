"""From order lines and stock lists to products, orders, waves and carts."""
