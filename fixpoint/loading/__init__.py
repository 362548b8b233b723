"""A language as the stages see it: rules, filters, syntax and domains."""
