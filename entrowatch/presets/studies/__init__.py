"""Studies of a finished recording that suit any preset."""
