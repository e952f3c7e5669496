// safe: each key lives in at most one shard, however the keys are created and moved.
type tMove = (key: int, dest: Shard);
type tHandOver = (key: int, value: int);

event eCreate: tMove;
event eMove: tMove;
event eHandOver: tHandOver;

init-condition sizeof(Registry) == 1;

machine Registry {
  var created: set[int];
  on eCreate do (m: tMove) {
    if (!(m.key in created)) {
      created += (m.key);
      send m.dest, eHandOver, (key = m.key, value = 0);
    }
  }
}

machine Shard {
  var store: map[int, int];
  on eMove do (m: tMove) {
    if (m.key in store) {
      send m.dest, eHandOver, (key = m.key, value = store[m.key]);
      store -= (m.key);
    }
  }
  on eHandOver do (h: tHandOver) { store[h.key] = h.value; }
}

invariant one_home: forall (k: int, a: Shard, b: Shard) :: k in a.store && k in b.store ==> a == b;
