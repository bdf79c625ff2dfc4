"""What a formula needs from each data set: its rows, its options and a shared basis."""
