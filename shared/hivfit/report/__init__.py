"""Tables, plots and reports of finished jobs. Nothing here compiles or solves a model."""
