"""An example of a package that extends Entrowatch. Its pyproject.toml names the parts."""
