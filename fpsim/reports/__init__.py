"""What campaigns and experiments share to show their results.

`figures` has the style of all plots and saves them, `pages` renders the self-contained HTML pages
in `templates`, and `sheet` draws the inspection sheet of one file.
"""
