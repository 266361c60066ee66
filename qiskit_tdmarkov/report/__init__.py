"""What users get: each value beside the function that reads it, their text and stored form."""
