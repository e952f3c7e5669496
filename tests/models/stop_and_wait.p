// safe: a receiver's log is a gapless copy of the sender's.
type tData = (number: int, v: int);
event eProduce: int;
event eRetry;
event eData: tData;
event eAck: int;
pure rx(): Rx;
pure tx(): Tx;
init-condition sizeof(Rx) == 1 && sizeof(Tx) == 1;

machine Tx {
  var n: int;
  var busy: bool;
  var log: map[int,int];
  var cur: int;
  on eProduce do (v: int) {
    if (!busy) {
      busy = true;
      cur = v;
      log[n] = v;
      send rx(), eData, (number = n, v = v);
    }
  }
  on eRetry do {
    if (busy) {
      send rx(), eData, (number = n, v = cur);
    }
  }
  on eAck do (k: int) {
    if (busy && k == n) {
      busy = false;
      n = n + 1;
    }
  }
}

machine Rx {
  var n: int;
  var log: map[int,int];
  on eData do (d: tData) {
    if (d.number == n) {
      log[n] = d.v;
      n = n + 1;
    }
    if (d.number < n) {
      send tx(), eAck, d.number;
    }
  }
}

invariant same: forall (t: Tx, r: Rx, k: int) :: k in r.log ==> k in t.log && r.log[k] == t.log[k];
invariant close: forall (t: Tx, r: Rx) :: t.n <= r.n && r.n <= t.n + 1;
invariant nogap: forall (r: Rx, k: int) :: 0 <= k && k < r.n ==> k in r.log;
