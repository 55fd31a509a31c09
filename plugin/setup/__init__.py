"""Setting up a line: its inputs, kept with the project, on the panel's page and in the toolbox's dialogs."""
