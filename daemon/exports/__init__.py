"""Results as other programs and people take them: one view of a result, and the file formats."""
