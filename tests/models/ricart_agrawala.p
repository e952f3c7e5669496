// safe: mutual exclusion by timestamps, over any number of rounds.
type tReq = (src: Node, ts: int);
event eWant;
event eLeave;
event eReq: tReq;
event eOk: int;
pure id(n: Node): int;
axiom forall (a: Node, b: Node) :: a != b ==> id(a) != id(b);

machine Node {
  var clock: int;
  var ts: int;
  var oks: int;
  var deferred: map[Node,int];
  start state Idle {
    on eWant do {
      clock = clock + 1;
      ts = clock;
      oks = 0;
      broadcast Node, eReq, (src = this, ts = ts);
      goto Wanting;
    }
    on eReq do (r: tReq) {
      if (r.ts > clock) {
        clock = r.ts;
      }
      send r.src, eOk, r.ts;
    }
  }
  state Wanting {
    on eReq do (r: tReq) {
      if (r.ts > clock) {
        clock = r.ts;
      }
      if (r.ts < ts || (r.ts == ts && id(r.src) <= id(this))) {
        send r.src, eOk, r.ts;
      } else {
        deferred[r.src] = r.ts;
      }
    }
    on eOk do (t: int) {
      if (t == ts) {
        oks = oks + 1;
        if (oks == sizeof(Node)) {
          goto Critical;
        }
      }
    }
  }
  state Critical {
    on eReq do (r: tReq) {
      if (r.ts > clock) {
        clock = r.ts;
      }
      deferred[r.src] = r.ts;
    }
    on eLeave do {
      var n: Node;
      foreach (n in keys(deferred)) {
        send n, eOk, deferred[n];
      }
      deferred = default(map[Node,int]);
      goto Idle;
    }
  }
}

invariant mutex: forall (a: Node, b: Node) :: a is Critical && b is Critical ==> a == b;
