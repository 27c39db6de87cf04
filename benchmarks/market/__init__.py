"""False alerts, delays and named behaviours of the `market` preset."""
