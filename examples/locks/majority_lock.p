// A lock by majority vote, after Thomas (1979) and Maekawa (1985). A voter backs one attempt at a time. A client that
// leaves, or gives up, releases its attempt and numbers the next one higher.
type tAttempt = (src: Client, number: int);
type tGrant = (src: Voter, number: int);

event eWant;
event eQuit;
event eAsk: tAttempt;
event eGrant: tGrant;
event eRelease: tAttempt;

machine Voter {
  var holder: Client;
  var number: int;

  on eAsk do (a: tAttempt) {
    if (holder == null) {
      holder = a.src;
      number = a.number;
      send a.src, eGrant, (src = this, number = a.number);
    }
  }
  on eRelease do (a: tAttempt) {
    if (holder == a.src && number == a.number) { holder = default(Client); }
  }
}

machine Client {
  var attempt: int;
  var grants: set[Voter];

  fun Release() { broadcast Voter, eRelease, (src = this, number = attempt); }

  start state Idle {
    on eWant goto Asking with {
      attempt = attempt + 1;
      grants = default(set[Voter]);
      broadcast Voter, eAsk, (src = this, number = attempt);
    }
  }
  state Asking {
    on eGrant do (g: tGrant) {
      if (g.number == attempt) {
        grants += (g.src);
        if (2 * sizeof(grants) > sizeof(Voter)) { goto Inside; }
      }
    }
    on eQuit goto Idle with { Release(); }
  }
  state Inside {
    on eQuit goto Idle with { Release(); }
  }
}

invariant exclusion: forall (a: Client, b: Client) :: a is Inside && b is Inside ==> a == b;
