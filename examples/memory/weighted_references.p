// Weighted reference counting, of Bevan and of Watson and Watson (1987). A reference is copied by splitting its weight,
// with no word to the owner, and dropped by sending the weight back. The object is freed when all of it is back.
type tShare = (dest: Holder, weight: int);

event eExport: tShare;
event eCopy: tShare;
event eDrop;
event eReference: int;
event eReturn: int;

pure owner(): Owner;
init-condition sizeof(Owner) == 1;

machine Owner {
  var lent: int;

  start state Live {
    on eExport do (s: tShare) {
      if (s.weight > 0) {
        lent = lent + s.weight;
        send s.dest, eReference, s.weight;
      }
    }
    on eReturn do (weight: int) {
      lent = lent - weight;
      if (lent == 0) { goto Freed; }
    }
  }
  state Freed { }
}

machine Holder {
  var weight: int;

  on eReference do (more: int) { weight = weight + more; }
  on eCopy do (s: tShare) {
    if (0 < s.weight && s.weight < weight) {
      weight = weight - s.weight;
      send s.dest, eReference, s.weight;
    }
  }
  on eDrop do {
    if (weight > 0) {
      send owner(), eReturn, weight;
      weight = 0;
    }
  }
}

invariant no_dangling: forall (o: Owner, h: Holder) :: o is Freed ==> h.weight == 0;
