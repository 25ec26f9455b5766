"""Tables of text, such as `.csv`, from analysers and spreadsheets."""
