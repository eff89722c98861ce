"""The folder that holds a study's manifest and its chunks of rows."""
