"""Read dumps and captures that were made with other tools. docs/files.md lists the forms."""
