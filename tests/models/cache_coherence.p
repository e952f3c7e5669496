// safe: a directory hands out shared and exclusive copies, and recalls them first.
event eRead;
event eWrite;
event eGetShared: Cache;
event eGetExclusive: Cache;
event eShared;
event eExclusive;
event eRecall;
event eRecalled: Cache;

pure home(): Directory;
init-condition sizeof(Directory) == 1;

machine Directory {
  var holders: set[Cache];
  var exclusive: bool;
  var requester: Cache;

  start state Ready {
    on eGetShared do (c: Cache) {
      if (!exclusive && !(c in holders)) {
        holders += (c);
        send c, eShared;
      }
    }
    on eGetExclusive do (c: Cache) {
      var holder: Cache;
      requester = c;
      if (sizeof(holders) == 0) {
        holders += (c);
        exclusive = true;
        send c, eExclusive;
      } else {
        foreach (holder in holders) { send holder, eRecall; }
        goto Recalling;
      }
    }
  }

  state Recalling {
    defer eGetShared, eGetExclusive;
    on eRecalled do (c: Cache) {
      holders -= (c);
      if (sizeof(holders) == 0) {
        holders += (requester);
        exclusive = true;
        send requester, eExclusive;
        goto Ready;
      }
    }
  }
}

machine Cache {
  start state Invalid {
    defer eRecall;
    on eRead do { send home(), eGetShared, this; }
    on eWrite do { send home(), eGetExclusive, this; }
    on eShared goto Shared;
    on eExclusive goto Exclusive;
  }
  state Shared {
    on eRecall goto Invalid with { send home(), eRecalled, this; }
  }
  state Exclusive {
    on eRecall goto Invalid with { send home(), eRecalled, this; }
  }
}

invariant coherence: forall (a: Cache, b: Cache) :: a != b && a is Exclusive ==> b is Invalid;
