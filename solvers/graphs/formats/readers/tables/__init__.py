"""Tables, as delimited text or as a workbook: edges, nodes, a matrix or molecules."""
