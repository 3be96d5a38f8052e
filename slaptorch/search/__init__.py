"""`solve`: the joint search, the descent that a scorer drives, and the paper's QAP-SBI loop."""
