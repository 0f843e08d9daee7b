# @summary A host: the address at which the others reach it, and what it runs (by default everything).
type Matric::Host = Struct[{
  address         => Stdlib::IP::Address::V4::Nosubnet,
  Optional[roles] => Array[Enum['node', 'database', 'directory', 'load_balancer'], 1],
}]
