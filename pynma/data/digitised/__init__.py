"""From digitised Kaplan-Meier curves to patients."""
