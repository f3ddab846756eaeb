"""One reader for each kind of image file. Each gives the series of a file as stacks, without reading pixels."""
