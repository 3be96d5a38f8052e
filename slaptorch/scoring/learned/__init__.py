"""The learned scorer: QAP, corrected by a network that reads features of known routes."""
