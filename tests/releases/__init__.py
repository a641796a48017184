"""Programs written against each release, with what they gave then and the files that it stored."""
