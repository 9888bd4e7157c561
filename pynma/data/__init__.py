"""From files, frames and digitised curves to a validated network."""
