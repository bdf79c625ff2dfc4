"""The cycles of a record: the year, the week, the day and the tide."""
