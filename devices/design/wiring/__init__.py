"""One description of a board's circuit, from which its drawing, its netlist and its parts list are made."""
