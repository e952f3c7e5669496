// safe: one token, handed to any peer.
event eToken;
event eDone;

pure founder(): Peer;
fun Next(): Peer;

machine Peer {
  start state Starting {
    entry { if (this == founder()) { goto Holding; } else { goto Waiting; } }
  }
  state Waiting { on eToken goto Holding; }
  state Holding {
    on eDone do {
      send Next(), eToken;
      goto Waiting;
    }
  }
}

invariant one_holder: forall (a: Peer, b: Peer) :: a is Holding && b is Holding ==> a == b;
