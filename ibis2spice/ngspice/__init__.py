"""Circuit to ngspice text through the templates, and running that text."""
