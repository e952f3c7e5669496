// safe: a mirror holds only members that the origin has, since snapshots are sets that only grow.
event eAdd: int;
event eShare;
event eSnapshot: set[int];

init-condition sizeof(Origin) == 1;

machine Origin {
  var members: set[int];
  on eAdd do (member: int) { members += (member); }
  on eShare do { broadcast Mirror, eSnapshot, members; }
}

machine Mirror {
  var members: set[int];
  on eSnapshot do (snapshot: set[int]) { members = snapshot; }
}

invariant contained: forall (o: Origin, m: Mirror, x: int) :: x in m.members ==> x in o.members;
