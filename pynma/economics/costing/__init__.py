"""The tables that cost a treatment: its dosing, its adverse events and what follows it."""
