"""`solve`: the QAP-SBI loop and the joint search."""
