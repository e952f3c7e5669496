// Ricart and Agrawala's lock (1981): a node stamps its request with a logical clock, and enters once all have agreed.
// A node that is inside, or waits with an older stamp, keeps the request until it has left.
type tRequest = (src: Node, stamp: int);

event eWant;
event eLeave;
event eRequest: tRequest;
event eAgree: Node;

pure rank(n: Node): int;
axiom forall (a: Node, b: Node) :: a != b ==> rank(a) != rank(b);

machine Node {
  var clock: int;
  var stamp: int;
  var agreed: set[Node];
  var kept: set[Node];

  fun Witness(r: tRequest) {
    if (r.stamp > clock) { clock = r.stamp; }
  }

  start state Idle {
    on eWant goto Waiting with {
      clock = clock + 1;
      stamp = clock;
      agreed = default(set[Node]);
      broadcast Node, eRequest, (src = this, stamp = stamp);
    }
    on eRequest do (r: tRequest) {
      Witness(r);
      send r.src, eAgree, this;
    }
  }
  state Waiting {
    on eRequest do (r: tRequest) {
      Witness(r);
      if (stamp < r.stamp || (stamp == r.stamp && rank(this) < rank(r.src))) { kept += (r.src); }
      else { send r.src, eAgree, this; }
    }
    on eAgree do (n: Node) {
      agreed += (n);
      if (sizeof(agreed) == sizeof(Node)) { goto Inside; }
    }
  }
  state Inside {
    on eRequest do (r: tRequest) {
      Witness(r);
      kept += (r.src);
    }
    on eLeave goto Idle with {
      var n: Node;
      foreach (n in kept) { send n, eAgree, this; }
      kept = default(set[Node]);
    }
  }
}

invariant exclusion: forall (a: Node, b: Node) :: a is Inside && b is Inside ==> a == b;
