"""Tables, figures, page and workbook of a finished study."""
