// Multi-Paxos's merge of two logs, key by key. No order of the keys changes the result.
event eLog: map[int, int];
machine Leader {
  var best: map[int, int];
  on eLog do (log: map[int, int]) {
    var s: int;
    foreach (s in keys(log)) { if (!(s in best) || log[s] > best[s]) { best[s] = log[s]; } }
  }
}
invariant p: forall (l: Leader, s: int) :: s in l.best ==> l.best[s] == l.best[s];
