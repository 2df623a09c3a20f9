"""What happens between a problem and a backend. Each step knows its way back."""
