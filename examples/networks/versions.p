// A primary numbers its updates, and each replica expects them one by one. That needs order, and no loss.
event eWrite;
event eUpdate: int;

pure primary(): Primary;
axiom forall (p: Primary) :: p == primary();

machine Primary {
  var version: int;

  on eWrite do {
    version = version + 1;
    broadcast Replica, eUpdate, version;
  }
}

machine Replica {
  var version: int;

  on eUpdate do (next: int) {
    assert next == version + 1;
    version = next;
  }
}
