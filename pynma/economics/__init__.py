"""The partitioned-survival model, on arrays."""
