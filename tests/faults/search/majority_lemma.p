// A lemma about every majority.
event eVote: Node;
machine Node {
  var votes: set[Node];
  on eVote do (n: Node) { if (n != null) { votes += (n); } }
}
invariant meets: forall (a: Node) :: 2 * sizeof(a.votes) > sizeof(Node) ==>
  forall (q: set[Node]) :: 2 * sizeof(q) > sizeof(Node) ==> exists (n: Node) :: n in q && n in a.votes;
