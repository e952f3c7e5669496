// Every Node can become busy, and null in a quantified tuple is no idle one.
event eGo;
machine Node { var busy: bool; start state S { on eGo do { busy = true; } } }
pure one(): Node;
invariant someone_idle: exists (t: (n: Node, k: int)) :: !t.n.busy;
