"""Methods that solve (I − bG)z = v for z. Other code calls only `choice`, which picks one."""
