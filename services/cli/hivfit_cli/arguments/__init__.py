"""From words and files on the command line to the fields of a request."""
