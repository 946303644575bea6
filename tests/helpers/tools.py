"""Outside programs that make and judge files."""


def ffmpeg(tool, arguments):
    return tool(f"ffmpeg -v error -y {arguments}")
