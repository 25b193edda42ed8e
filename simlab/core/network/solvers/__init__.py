"""Methods that solve (I − bG)z = v. `choice` says which is used when, and is the only way in."""
