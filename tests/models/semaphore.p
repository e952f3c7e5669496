// safe: two permits, so three clients are never inside together.
event eWant;
event eLeave;
event eAcquire: Client;
event ePermit;
event eRelease;

pure gate(): Gate;

machine Gate {
  var out: int;
  on eAcquire do (c: Client) {
    if (out < 2) {
      out = out + 1;
      send c, ePermit;
    }
  }
  on eRelease do { out = out - 1; }
}

machine Client {
  start state Outside {
    on eWant do { send gate(), eAcquire, this; }
    on ePermit goto Inside;
  }
  state Inside {
    on eLeave goto Outside with { send gate(), eRelease; }
  }
}

invariant at_most_two: forall (a: Client, b: Client, c: Client) ::
  a is Inside && b is Inside && c is Inside ==> a == b || b == c || a == c;
