"""Move lists on their way out to the floor, and back.

`lists` says what a list has, and reads one back as a person saved it. `tally` works out where the ticked
moves leave every product. `product_table` finds the cells that this changes, and `stock` proves that a file
with those cells changes nothing else. `applying` then writes it, under a lock and with a backup. `wms` is the
plain table for a warehouse management system.
"""
