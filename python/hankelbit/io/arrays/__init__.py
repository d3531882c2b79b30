"""Descriptions of antenna arrays.

`reading` finds the named numbers in a file, with `json_file`, `text_file` and `columns` for those
forms. `names` says what each name means, and `assembly` makes the array.
"""
