"""What the user asked: schema, units and parts files."""
