"""Linear readouts of a network: fitted afterwards, or trained online by FORCE."""
