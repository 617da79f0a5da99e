# Every run in the command's own process, for debugging.
name: serial
