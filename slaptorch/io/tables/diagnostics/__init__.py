"""What a reading has to tell its owner: notes, doubts, and proposed settings."""
