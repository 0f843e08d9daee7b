"""The cluster drill. scripts/cluster-drill boots the hosts, and runs this beside them."""
