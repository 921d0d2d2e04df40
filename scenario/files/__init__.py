"""Users' files, as people save them: text, tables, arrays and topologies."""
