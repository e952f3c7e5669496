// Inductive in one step: `asked` only grows, so the old witness still serves.
event eAsk: int;
event eAnswer: (request: int, response: int);
pure answers(request: int, response: int): bool;
machine Client {
  var asked: set[int];
  var received: set[int];
  on eAsk do (r: int) { asked += (r); }
  on eAnswer do (a: (request: int, response: int)) {
    if (a.request in asked && answers(a.request, a.response)) { received += (a.response); }
  }
}
invariant requested: forall (c: Client, p: int) :: p in c.received ==> exists (r: int) :: r in c.asked && answers(r, p);
