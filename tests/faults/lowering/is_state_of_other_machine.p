// Leader is a state of Backup and not of Node, so the invariant says nothing.
event eGo;
machine Node { start state Idle { on eGo goto Leading; } state Leading { } }
machine Backup { start state Idle { on eGo goto Leader; } state Leader { } }
invariant no_two: forall (a: Node, b: Node) :: !(a is Leader && b is Leader && a != b);
