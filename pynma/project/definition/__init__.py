"""What a project says, in its file or its workbook."""
