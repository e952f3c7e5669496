// Stenning's sliding window (1976), with unbounded sequence numbers. The sender repeats any item that is not yet
// acknowledged, and the receiver keeps those that come early. What it delivers is a prefix of what was submitted.
type tData = (index: int, value: int);

event eSubmit: int;
event eTransmit: int;
event eDeliver;
event eData: tData;
event eAck: int;

pure source(): Source;
pure sink(): Sink;
init-condition sizeof(Source) == 1 && sizeof(Sink) == 1;

machine Source {
  var items: map[int, int];
  var submitted: int;
  var acknowledged: int;

  on eSubmit do (value: int) {
    items[submitted] = value;
    submitted = submitted + 1;
  }
  on eTransmit do (index: int) {
    if (acknowledged <= index && index in items) { send sink(), eData, (index = index, value = items[index]); }
  }
  on eAck do (upTo: int) {
    if (upTo > acknowledged) { acknowledged = upTo; }
  }
}

machine Sink {
  var early: map[int, int];
  var delivered: map[int, int];
  var expected: int;

  on eData do (d: tData) {
    if (d.index >= expected) { early[d.index] = d.value; }
    send source(), eAck, expected;
  }
  on eDeliver do {
    if (expected in early) {
      delivered[expected] = early[expected];
      early -= (expected);
      expected = expected + 1;
    }
  }
}

invariant prefix: forall (s: Source, r: Sink, i: int) ::
  0 <= i && i < r.expected ==> i in r.delivered && i in s.items && r.delivered[i] == s.items[i];
invariant acknowledged_is_delivered: forall (s: Source, r: Sink, i: int) ::
  0 <= i && i < s.acknowledged ==> i in r.delivered;
