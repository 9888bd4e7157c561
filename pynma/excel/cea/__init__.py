"""The partitioned-survival cost-effectiveness workbook."""
