// Flow control by credits, after Kung and Morris (1995). A receiver shares out the free places of its buffer among any
// number of senders, in batches, and each item uses up one. The buffer never overflows.
type tOffer = (dest: Sender, amount: int);

event eOffer: tOffer;
event eConsume;
event eProduce;
event eCredit: int;
event eItem;

param capacity: int;
axiom capacity > 0;
pure receiver(): Receiver;
init-condition sizeof(Receiver) == 1;

machine Receiver {
  var free: int;
  var stored: int;

  on eInit do { free = capacity; }
  on eOffer do (o: tOffer) {
    if (0 < o.amount && o.amount <= free) {
      free = free - o.amount;
      send o.dest, eCredit, o.amount;
    }
  }
  on eItem do { stored = stored + 1; }
  on eConsume do {
    if (stored > 0) {
      stored = stored - 1;
      free = free + 1;
    }
  }
}

machine Sender {
  var credit: int;

  on eCredit do (amount: int) { credit = credit + amount; }
  on eProduce do {
    if (credit > 0) {
      credit = credit - 1;
      send receiver(), eItem;
    }
  }
}

invariant no_overflow: forall (r: Receiver) :: r.stored <= capacity;
