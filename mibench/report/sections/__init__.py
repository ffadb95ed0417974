"""The report's sections: one module each, with its template beside it."""
