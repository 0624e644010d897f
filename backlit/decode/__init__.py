"""Read dumps and captures that were made with other tools. docs/decoding.md lists the forms."""
