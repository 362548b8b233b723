"""A language's Lark grammar.

outline                  where each rule stands in the `.lark` text
keywords, indentation    what is added to Lark's lexer
forms                    the grammar, with what each of its alternatives builds
checking                 whether the alternatives fit their constructors
reading, printing        text to terms, and back
"""
