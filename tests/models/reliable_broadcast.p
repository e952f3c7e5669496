// safe: echo, then ready, with amplification; under a third of the nodes lie.
type tSay = (src: machine, bit: bool);

event eOffer: bool;
event eLie: bool;
event eEcho: tSay;
event eReady: tSay;

init-condition sizeof(Honest) > 2 * sizeof(Faulty);

machine Faulty {
  on eLie do (bit: bool) {
    broadcast Honest, eEcho, (src = this, bit = bit);
    broadcast Honest, eReady, (src = this, bit = bit);
  }
}

machine Honest {
  var echoed: bool;
  var echoes: map[bool, set[machine]];
  var readies: map[bool, set[machine]];
  var ready: bool;
  var delivered: bool;
  var value: bool;

  on eInit do {
    echoes[true] = default(set[machine]);
    echoes[false] = default(set[machine]);
    readies = echoes;
  }
  on eOffer do (bit: bool) {
    if (!echoed) {
      echoed = true;
      broadcast Honest, eEcho, (src = this, bit = bit);
    }
  }
  on eEcho do (e: tSay) {
    echoes[e.bit] += (e.src);
    if (!ready && 2 * sizeof(echoes[e.bit]) > sizeof(Honest) + 2 * sizeof(Faulty)) {
      ready = true;
      broadcast Honest, eReady, (src = this, bit = e.bit);
    }
  }
  on eReady do (r: tSay) {
    readies[r.bit] += (r.src);
    if (!ready && sizeof(readies[r.bit]) > sizeof(Faulty)) {
      ready = true;
      broadcast Honest, eReady, (src = this, bit = r.bit);
    }
    if (sizeof(readies[r.bit]) > 2 * sizeof(Faulty)) {
      delivered = true;
      value = r.bit;
    }
  }
}

invariant consistency: forall (a: Honest, b: Honest) :: a.delivered && b.delivered ==> a.value == b.value;
