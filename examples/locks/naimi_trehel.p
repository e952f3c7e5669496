// Naimi and Trehel's lock (1987): requests follow a tree of guesses to the last node that asked, and reverse the path.
// One token goes from each user to the next.
event eWant;
event eLeave;
event eRequest: Node;
event eToken;

pure first(): Node;

machine Node {
  var last: Node;
  var next: Node;
  var token: bool;
  var wanting: bool;
  var inside: bool;

  on eInit do {
    if (this == first()) { token = true; } else { last = first(); }
  }
  on eWant do {
    if (!wanting) {
      wanting = true;
      if (token) { inside = true; }
      else {
        send last, eRequest, this;
        last = default(Node);
      }
    }
  }
  on eRequest do (asker: Node) {
    if (last != null) { send last, eRequest, asker; }
    else if (wanting) { next = asker; }
    else if (token) {
      token = false;
      send asker, eToken;
    }
    last = asker;
  }
  on eToken do {
    token = true;
    inside = true;
  }
  on eLeave do {
    if (inside) {
      inside = false;
      wanting = false;
      if (next != null) {
        token = false;
        send next, eToken;
        next = default(Node);
      }
    }
  }
}

invariant exclusion: forall (a: Node, b: Node) :: a.inside && b.inside ==> a == b;
