"""Outside programs that make and judge files."""


def ffmpeg(tool, arguments):
    """Runs ffmpeg quietly through the fixture `tool`, overwriting its output."""
    return tool(f"ffmpeg -v error -y {arguments}")
