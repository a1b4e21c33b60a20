"""What builds the manual and runs its examples."""
